"""The multi-scale entanglement renormalization ansatz, for every scheme and symmetry."""
