"""Ground states on the infinite square lattice, as projected entangled pair states.

`solve.py` starts from `simple_update.py`, and `descent.py` then follows the gradient of `energy.py`, which
`gradient.py` takes through the environment of `fixed_point.py`. The diagrams are in `stdlib/peps.tn` and
`stdlib/ipeps.tn`.
"""
