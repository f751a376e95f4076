"""The language: from text to values. Each folder uses only those above it.

- `syntax/` parses text into a tree.
- `values/` holds what an expression can be, and the arithmetic of all that is no tensor.
- `engine/` gives a diagram its value, through the compiler.
- `interpreter/` evaluates expressions.
- `networks/` makes a network a fast Python function.
- `programs/` runs, checks and precompiles whole files.

Start with `interpreter/evaluator.py`.
"""
