"""Tensors as the flat vectors that iterative solvers work on.

Block c is scaled by √d_c, so that the Euclidean inner product of two vectors is `inner` of their tensors,
and a Hermitian map of tensors is a Hermitian matrix.
"""

import numpy as np

from tndsl.tensor.signature import Signature
from tndsl.tensor.tensor import Tensor


def to_vector(t: Tensor) -> np.ndarray:
    """A new vector, which the caller may overwrite."""
    return _scaled(t._signature, t._data.copy(), 0.5)


def from_vector(like: Tensor | Signature, vector: np.ndarray) -> Tensor:
    """The tensor of the type of `like` that a vector stands for. The vector is copied."""
    made = like._signature if isinstance(like, Tensor) else like
    data = np.array(vector, complex if vector.dtype.kind == "c" else float, order="C").reshape(made.size)
    return Tensor(made, _scaled(made, data, -0.5))


def _scaled(made: Signature, data: np.ndarray, power: float) -> np.ndarray:
    for stretch, dim in made.weights:
        if dim != 1:
            data[stretch] *= dim**power
    return data
