"""What an expression can be, and the arithmetic of all that is no tensor.

Start with `kinds.py`. `arithmetic.py` computes with numbers and lists, and `formulas.py` stands in for
numbers that a trace does not know. `plain.py` applies the operators to spaces and to solvers' results as
well. `callables.py` wraps Python functions, and `output.py` prints values.
"""
