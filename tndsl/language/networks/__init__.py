"""Networks as Python functions, whose cached calls never enter the interpreter.

Start with `network.py`. `tracing.py` finds a network's diagrams, and `runners.py` makes the closure for a
call.
"""
