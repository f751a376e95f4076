"""Groups whose symbols are computed from their Clebsch-Gordan coefficients.

Start with `representations.py`, which turns vertices into F and R, and `dihedral.py`, the shortest family.

    SU(n)   `special_unitary.py`, from `patterns.py` (irreps), `couplings.py` (vertices), `recouplings.py` (F)
    Group   `finite.py`, from `elements.py` (the multiplication table) and `irreps.py`

`bases.py` makes every choice of basis, so that the symbols are the same on every machine.
"""
