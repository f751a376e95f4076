"""Write a contraction as a sum of thinner ones, its *slices*.

Some wires are fused, and the fused space is cut into parts. With P the map that includes one part in the
whole, 1 = Σ P P'. Start with `fitting.py`, which decides whether a contraction is sliced, and how thinly.

    cuts.py            the parts of a space, and their inclusions
    slices.py          the slices that some cuts make, and the operands that each has of its own
    rewriting.py       a term with a cut put in
    sliced_term.py     a term with its cuts and its order, and the sizes of its intermediates
    thinning.py        which wires to cut next
    seams.py           a cut right across a wide planar diagram
    proposals.py       those two and further searches, as rival ways to slice a term
    loop.py            the programs of one term's slices, and the loop that runs them
    measuring.py       their memory and their time
    slice_sum.py       the loops of all terms, as batches that may run anywhere
    for_the_cache.py   a few slices, taken unasked because they are quicker
    unrolled.py        those few, written out as the terms of one program
"""
