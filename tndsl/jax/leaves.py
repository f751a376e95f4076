"""A tensor as the one real array that JAX sees of it.

The leaf is `t.to_vector()`, with the real and imaginary parts of a complex tensor in two columns. The dot
product of two leaves is therefore `inner(a, b).real`. So the gradient of a leaf is the leaf of the gradient,
with no quantum dimension and no conjugation left to apply, and an optimiser measures true lengths.
"""

import jax
import numpy as np

from tndsl.support.errors import Error
from tndsl.tensor.signature import Signature
from tndsl.tensor.tensor import Tensor


def require_double_precision() -> None:
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise Error(
            "JAX is in single precision, and would round the entries of tensors to 7 digits",
            'call jax.config.update("jax_enable_x64", True) first, or set JAX_ENABLE_X64=1',
        )


def fits(signature: Signature, leaf: object) -> bool:
    """Whether this is the leaf of a tensor of that type. JAX also puts masks, shapes and stacks in a tree."""
    shapes = (signature.size,), (signature.size, 2)
    return getattr(leaf, "shape", None) in shapes and getattr(leaf, "dtype", None) == np.float64


def to_leaf(t: Tensor) -> np.ndarray:
    vector = t._signature.weighted(t._data.copy(), 0.5)
    return vector.view(float).reshape(-1, 2) if vector.dtype.kind == "c" else vector


def from_leaf(signature: Signature, leaf: object) -> Tensor:
    array = np.array(leaf, float, order="C")
    vector = array.reshape(-1).view(complex) if array.ndim == 2 else array
    return Tensor(signature, signature.weighted(vector, -0.5))
