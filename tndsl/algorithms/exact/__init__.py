"""Exact low levels of a short chain: open, a ring on a disc, or on a torus.

`chain.py` is the shortest solver of all. `torus.py` diagonalises the closed chain of `heights.py`, one
momentum at a time, and `scaling.py` extrapolates its levels to the conformal field theory.
"""
