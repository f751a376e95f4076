"""Text to syntax tree: the parser, and the nodes that it builds."""
