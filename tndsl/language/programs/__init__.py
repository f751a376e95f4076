"""Whole programs: statements, checks and `.tnc` files.

Start with `script.py`, and then `statements.py`. `lint.py` finds the faults that show in the text alone, and
`comparison.py` is `assert`. `precompiled.py` and `plans.py` write and read a `.tnc` file.
"""
