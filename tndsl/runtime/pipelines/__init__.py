"""Make a program that runs for long faster, by taking its large tensors through several steps slice by slice.

In a plain program each step passes over whole tensors, and so waits for main memory. But in most diagrams
some legs are spectators of several steps in a row. For each value of their indices those steps are a small
problem of its own, a *slice*, whose intermediates fit the cache. Such a run of steps is a *pipeline*.

Within a pipeline there is one kind of arithmetic: rows, read through an index, times a small matrix (see
`kernels/tiles.py`). That does products and Γ maps alike, and a Γ map that only permutes costs nothing at all.

Start with `assembly.py`. It calls the others in this order:

    stages.py      reads each step as rows times a matrix, whose addresses are in row_blocks.py
    selection.py   chooses the steps of each pipeline, and keeps it if prediction.py says that it is faster
    slices.py      finds the slices, from the addresses alone
    writing.py     writes the instructions of each slice, helped by packing.py, shares.py and sliced_tensor.py
    code.py        what an instruction is
    piles.py       collects their tables, and those of the steps that stay plain
"""
