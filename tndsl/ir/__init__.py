"""Diagrams: inlining, index notation, planarity, environments and the inference of spaces."""
