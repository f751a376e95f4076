"""Run compiled contractions. This layer knows offsets and strides, and nothing of charges.

Start with `program.py`, which says what a compiled contraction is, and then `runner.py`, which runs one.

    executor.py     changes to a faster form of a program once that pays. There are three:
    flattening.py     small Γ maps as flat gathers
    real_steps.py     real arithmetic for the steps before the first phase
    pipelines/        several steps at once, on slices that stay in the cache
    block_svd.py    the SVD of many blocks, which is a job but no program
    combinations.py the vector arithmetic of Lanczos, which is the other
    block_products.py  a program for `a @ b`
    reversal.py     a program run backwards, for gradients; adjoint_steps.py writes its steps
    helpers.py      keeps threads awake between jobs
    step_tables.py  the tables of one step, as arrays
    arena.py        the memory that intermediates share
    validation.py   checks a program that comes from a file, since the kernels check nothing
    kernels/        the machine code, compiled by Numba
"""
