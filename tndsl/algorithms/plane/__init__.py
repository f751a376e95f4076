"""The infinite square lattice: partition functions, and ground states.

Start with `faces.py`, which says what a face is and how faces tile. `environment.py` has the step of CTMRG,
`iteration.py` repeats it, and `channels.py` reads the free energy off its fixed point. The diagrams are in
`stdlib/ctmrg.tn`. `tnr/` coarse-grains a lattice of faces instead, and `peps/` finds ground states.
"""
