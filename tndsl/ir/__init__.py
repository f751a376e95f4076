"""Diagrams, between the interpreter that draws them and the compiler that plans them.

Start with `diagram.py`. Diagrams are joined by `wiring.py` and `notation.py`, checked by `planarity.py` and
`inference.py`, and opened by `environment.py`. `lowering.py` then makes the `Contraction` of
`contraction.py`, which is all that the compiler sees. `hoisting.py` cuts one in two for a bound network.
"""
