"""Groups whose symbols are computed from their Clebsch-Gordan coefficients.

Start with `representations.py`, which turns vertices into F and R, and `dihedral.py`, the shortest family.
"""
