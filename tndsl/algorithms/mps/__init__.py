"""Matrix product states of open chains, and the solvers that make and evolve them.

Start with `state.py` for what a user is handed, then `window.py` for the two sites that a sweep works on,
and then `dmrg.py`. The diagrams are in `stdlib/mps.tn`.
"""
