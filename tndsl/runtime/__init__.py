"""Run compiled contractions. This layer knows offsets and strides, and nothing of charges.

Start with `program.py`, which says what a compiled contraction is, and then `executor.py`, which runs one.

    validation.py   checks a program that comes from a file, since the kernels check nothing
    flattening.py   makes small Γ maps faster, in a program that is called often
    kernels/        the machine code, compiled by Numba
"""
