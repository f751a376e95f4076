"""The solvers: exact levels, finite and infinite matrix product states, and the MERA.

An algorithm uses only what a user has. It contracts through `stdlib/`, computes with the public toolkit, and
never asks for a symmetry by name; `tests/test_layout.py` holds it to that. Start with `exact/chain.py`,
the shortest, and then the `__init__.py` of `mps/`, `infinite/` or `mera/`.
"""
