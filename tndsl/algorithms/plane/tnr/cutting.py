"""The singular value decomposition with which every bond is cut."""

from tndsl.algorithms.truncation import Truncation
from tndsl.tensor.factorizations import SVD
from tndsl.tensor.tensor import Tensor

CUTOFF = 1e-12  # of a tensor's norm: smaller singular values are rounding


def cut(t: Tensor, max_dim: float | None) -> SVD:
    """Equal values stay together, unless the leading ones pass `max_dim`: each step could square them."""
    return Truncation(max_dim, CUTOFF * t.norm()).split(t)
