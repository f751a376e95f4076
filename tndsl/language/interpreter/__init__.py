"""From the syntax tree of an expression to its value. On tensors it only draws; the engine contracts.

Start with `evaluator.py`, which has a rule for each kind of node. `algebra.py` holds the operators,
`calls.py` the calls of networks and functions, and `built_ins.py` the functions that need no import.
"""
