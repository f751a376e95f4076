"""The Drinfeld centre of a finite category: the anyons that its lines can cross.

A charge of the centre is a sum of the category's charges, with a *half-braiding* that says how it passes in
front of each of them. `objects.py` computes with such sums as plain matrices, `tubes.py` finds the
half-braidings as the representations of the tube algebra, and `drinfeld.py` makes them a symmetry.
"""
