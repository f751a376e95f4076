"""Ground states on the infinite square lattice, as projected entangled pair states.

`solve.py` starts from `simple_update.py`, and then descends along the gradient of `energy.py`, which
`gradient.py` takes through the fixed point of CTMRG. The diagrams are in `stdlib/peps.tn` and
`stdlib/ipeps.tn`.
"""
