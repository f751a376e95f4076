"""The loops that touch the numbers, compiled by Numba. Each module is imported only when it is needed.

Start with `execute.py`, which runs the steps of a program.

    gemm.py          a matrix product for each charge
    gamma_maps.py    a Γ map, whose outer loops are in axes.py and whose inner loops are in planes.py
    tasks.py         the slices of a pipeline, whose product is in tiles.py
    dependencies.py  the loops that building a pipeline needs
    block_svd.py     the SVD of many blocks, from reflections.py and singular_vectors.py
    combinations.py  linear combinations and inner products of vectors
    relay.py         hands a job to the threads
    vectors.py       the processor's vector registers
    intrinsics.py    pointers, atomic counters and calls to C, which Numba lacks
    caching.py       keeps the machine code on disk
"""
