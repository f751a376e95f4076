"""Tensor network renormalization: a square lattice is coarse-grained, and each step halves its faces.

`solve.py` runs the steps, from the face that `start.py` makes. A step is taken by `weighted.py`, or by
`loops.py` with `gauge.py` and `fitting.py`, and leaves a `Scale`. `cylinder.py` finds the levels of a scale,
`spectra.py` turns them into dimensions, and `fields.py` into a table. The diagrams are in `stdlib/tnr.tn`.
"""
