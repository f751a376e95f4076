"""The language as Python sees it.

Start with `evaluate.py`, which has `tn.contract`, `tn.module` and `tn.run`. `einsum.py` turns the index lists
of other libraries into diagrams. `notebook.py` is the `%%tn` magic, and `highlighting.py` a Pygments lexer.
"""
