"""What every other folder uses, and what knows nothing of tensors.

Start with `errors.py`. `limits.py` and `quota.py` say how much a run may take, `threads.py` shares the cores,
and `cache.py` holds all that is computed once. `optimizers.py` reads the option `optimizer`.
"""
