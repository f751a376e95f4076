"""The infinite square lattice: partition functions, and ground states.

Start with `faces.py`, which says what a face is and how faces tile.
`tnr/` coarse-grains a lattice of them.
"""
