"""Giving a diagram its value.

Start with `engines.py`. `compilation.py` is the way to the compiler. `weights.py` keeps scalar factors out of
the plan, and `invariants.py` remembers what a bound network computes once.
"""
