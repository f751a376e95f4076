"""Infinite chains: a unit cell of tensors that repeats for ever.

Start with `canonical.py` for the three forms of the state, then `environments.py` and `vumps.py`. What a user
is handed is in `state.py`. The methods are those of Vanderstraeten, Haegeman and Verstraete, SciPost Phys.
Lect. Notes 7, and the diagrams are in `stdlib/mps.tn` and `stdlib/infinite.tn`.
"""
