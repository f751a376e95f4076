"""Krylov methods for linear functions of a tensor, whose matrices are never formed.

Start with `linear_map.py`, which turns such a function into a checked product with flat vectors. On it rest
`eigensolver.py` (`eigs`), `linear_system.py` (`solve`), `exponential.py` (`evolve`) and `lanczos.py`.
"""
