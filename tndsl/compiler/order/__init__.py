"""The order of contraction."""
