"""Text to syntax tree, by Lark's LALR parser over grammar/tndsl.lark.

Start with `tree.py`, which lists the nodes. `builder.py` makes them, `parser.py` drives Lark, and `faults.py`
puts its complaints in the user's terms.
"""
