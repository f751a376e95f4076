"""The singular value decomposition with which every bond is cut."""

from tndsl.tensor.factorizations import SVD, svd
from tndsl.tensor.tensor import Tensor

CUTOFF = 1e-12  # of a tensor's norm: smaller singular values are rounding


def cut(t: Tensor, max_dim: float | None) -> SVD:
    """Equal values stay together, unless the leading ones pass `max_dim`: each step could square them."""
    found = svd(t, max_dim, cutoff := CUTOFF * t.norm())
    if max_dim is not None and found.s.shape[0] > max_dim + 1e-9:
        return svd(t, max_dim, cutoff, split_degenerate=True)
    return found
