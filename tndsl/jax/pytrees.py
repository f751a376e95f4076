"""Tensors, and the results of `svd` and `eigh`, as pytrees."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jax.tree_util import register_pytree_node

from tndsl.jax import leaves
from tndsl.jax.steps import Traced, is_traced, record, traced_tensor, value_of
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.factorizations import SVD
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space
from tndsl.tensor.spectral import Eigensystem
from tndsl.tensor.tensor import Tensor


class Legs(NamedTuple):
    """What two tensors must share for JAX to take them as trees of one structure."""

    symmetry: Symmetry
    outputs: tuple[Space, ...]
    inputs: tuple[Space, ...]


def _flatten(t: Tensor) -> tuple[list[Any], Legs]:
    leaves.require_double_precision()
    made, entries = t._signature, t._data
    if not isinstance(entries, Traced):
        leaf = leaves.to_leaf(t)
    elif entries.tracer is None:
        leaf = entries.leaf
    else:
        (leaf,) = record([t], [leaves.to_leaf(value_of(t))], lambda g: [leaves.from_leaf(made, g)])
    return [leaf], Legs(made.symmetry, made.outputs, made.inputs)


def _unflatten(legs: Legs, children: Sequence[Any]) -> Tensor:
    made, (leaf,) = signature(*legs), children
    if leaves.fits(made, leaf) and hasattr(leaf, "__array__") and not is_traced(leaf):
        return leaves.from_leaf(made, leaf)
    return traced_tensor(made, Traced(leaf=leaf))


register_pytree_node(Tensor, _flatten, _unflatten)
register_pytree_node(
    SVD, lambda cut: ((*cut, cut.error, cut.discarded_weight), None), lambda _, parts: SVD(*parts)
)
register_pytree_node(
    Eigensystem,
    lambda cut: ((*cut, cut.error, cut.discarded_weight), None),
    lambda _, parts: Eigensystem(*parts),
)
