"""The half-infinite chain: one more isometry at the end of each layer of a bulk that stays as it is.

The method is that of Evenbly and others, Phys. Rev. B 82, 161107. Start with `solve.py`. `chain.py` has the
energy, `start.py` the first isometries, and `state.py` the result.
"""
