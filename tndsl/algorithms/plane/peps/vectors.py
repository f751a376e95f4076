"""Several tensors as one real vector, in which the dot product is the real part of `inner`."""

from collections.abc import Iterable, Sequence

import numpy as np

from tndsl.algorithms.plane.environment import Environment
from tndsl.tensor.tensor import Tensor


def flattened(tensors: Iterable[Tensor]) -> np.ndarray:
    return np.concatenate([t.to_vector() for t in tensors], dtype=complex).view(float)


def unflattened(x: np.ndarray, like: Sequence[Tensor]) -> list[Tensor]:
    """The tensors are complex."""
    parts = np.split(x.view(complex), np.cumsum([t.size for t in like])[:-1])
    return list(map(Tensor.from_vector, parts, like))


def unflattened_like(x: np.ndarray, like: Environment) -> Environment:
    parts = iter(unflattened(x, [*like.tensors()]))
    return like.map(lambda _: next(parts))
