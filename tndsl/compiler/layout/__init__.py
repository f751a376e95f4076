"""Choose how each intermediate is stored, and list the steps that compute it.

A matrix product needs its operands as matrices, with the summed legs fused into one side and the free legs
into the other. A *layout* is such a pair of fusion trees, and a Γ map takes a tensor from one layout to
another. The choice of trees does not change the result, but it decides how much work the Γ maps are.

Start with `steps.py`, which says what a schedule is. `scheduling.py` makes one, and asks `grouping.py` for
the trees.
"""
