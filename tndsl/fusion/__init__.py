"""Fusion trees, and the Γ maps that rewrite a tensor from one pair of trees to another.

This layer knows charges and symbols, and never holds a tensor's data. Read it in this order:

1. `trees` and `moves`: unlabelled trees, and what a diagram can do to a tensor's legs.
2. `charges`, `channel_tables` and `labelled`: the charges on those trees, held as arrays of small integers.
   `channels` makes the tables, and `rules` remembers what it has asked the symmetry.
3. `recoupling` and `gamma_map`: the question that the compiler asks, and the form of the answer.
4. `factorised`: the answer, put together from the factors of the symmetry. It is the entry point.
5. `closed_form` and `tree_moves`: the answer for one factor. Every phase convention is in `symbols`,
   whose outcomes `rule_tables` keeps.
"""
