"""Spaces, block-sparse tensors, and what can be done to them one block at a time."""
