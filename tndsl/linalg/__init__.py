"""Eigenproblems and linear systems of maps from tensors to tensors."""
