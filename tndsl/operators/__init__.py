"""Hamiltonians: sites, lattices, models and sums, and the matrix product operator that they become.

What a user writes is in `sites.py`, `lattices.py`, `sums.py` and the two files of models. From there follow
`chain.py`, which lists the terms; `automaton.py`, which makes an exact MPO of them; `compression.py`; and
`mpo.py`. Like the algorithms, this folder uses only the public toolkit.
"""
