"""The rules between tensors and JAX's arrays: blocks, dense arrays and flat vectors."""

import traceback
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from tndsl import library
from tndsl.jax.rules import holds_traced, no_gradient, rule, single, unary
from tndsl.jax.steps import record, value_of
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor import dense
from tndsl.tensor.blocks import pack
from tndsl.tensor.signature import Legs, Signature
from tndsl.tensor.tensor import Tensor

_SOLVERS = {
    *library.FUNCTIONS.values(),
    "tndsl.linalg.eigensolver:eigs",
    "tndsl.linalg.exponential:evolve",
    "tndsl.linalg.linear_system:solve",
}


def _as_array(given: Any) -> Any:
    """Nested lists with a traced number in them are one traced array."""
    return jnp.asarray(given) if isinstance(given, list | tuple) and holds_traced(given) else given


def _read(t: Tensor) -> Tensor:
    """The value of a tensor whose entries are wanted. A solver would give them to NumPy, and is refused."""
    for frame, _ in traceback.walk_stack(None):
        module, name = frame.f_globals.get("__name__", ""), frame.f_code.co_name
        if module.startswith("jax."):  # a solver further out has called JAX itself
            break
        if f"{module}:{name}" in _SOLVERS:
            raise no_gradient(name)
    return value_of(t)


def _from_gradients(made: Signature, blocks: Mapping[Any, np.ndarray | None]) -> Tensor:
    """A block counts d_c times in the inner product of tensors, and once in that of arrays."""
    return Tensor(made, made.weighted(pack(made, {c: g for c, g in blocks.items() if g is not None}), -1))


@rule(Tensor.block)
def _block(t: Tensor, charge: object) -> Any:
    made = t._signature
    return unary(
        t, _read(t).block(charge), lambda g: _from_gradients(made, {made.symmetry.charge(charge): g})
    )


@rule(Tensor.blocks)
def _blocks(t: Tensor) -> dict[Charge, Any]:
    made, blocks = t._signature, _read(t).blocks
    charges = list(blocks)
    traced = record(
        [t], [*blocks.values()], lambda *g: [_from_gradients(made, dict(zip(charges, g, strict=True)))]
    )
    return dict(zip(charges, traced, strict=True))


@rule(Tensor.from_blocks)
def _from_blocks(outputs: Legs, inputs: Legs, blocks: Any, *, symmetry: Symmetry | None = None) -> Tensor:
    if not isinstance(blocks, Mapping):
        return Tensor.from_blocks(outputs, inputs, value_of(_as_array(blocks)), symmetry=symmetry)
    given = [_as_array(block) for block in blocks.values()]
    values = dict(zip(blocks, map(value_of, given), strict=True))

    def pullback(g: Tensor) -> list[np.ndarray]:
        weighted = Tensor(g._signature, g._signature.weighted(g._data.copy(), 1))
        return [weighted.block(charge).reshape(np.shape(block)) for charge, block in values.items()]

    return single(given, Tensor.from_blocks(outputs, inputs, values, symmetry=symmetry), pullback)


@rule(Tensor.map_blocks)
def _map_blocks(t: Tensor, f: Callable[[Any], Any]) -> Tensor:
    mapped = {charge: f(block) for charge, block in t.blocks.items()}
    return Tensor.from_blocks(t.outputs, t.inputs, mapped, symmetry=t.symmetry)


@rule(Tensor.to_dense)
def _to_dense(t: Tensor) -> Any:
    made = t._signature
    return unary(t, _read(t).to_dense(), lambda g: Tensor(made, dense.symmetric_part(made, np.asarray(g))))


@rule(Tensor.from_dense)
def _from_dense(outputs: Legs, inputs: Legs, array: Any, *, symmetry: Symmetry | None = None) -> Tensor:
    array = _as_array(array)
    shape, made = array.shape, Tensor.from_dense(outputs, inputs, value_of(array), symmetry=symmetry)
    return unary(array, made, lambda g: g.to_dense().reshape(shape))


@rule(Tensor.to_vector)
def _to_vector(t: Tensor) -> Any:
    x = _read(t)
    return unary(t, x.to_vector(), lambda g: Tensor.from_vector(g, x))


@rule(Tensor.from_vector)
def _from_vector(vector: Any, like: Tensor) -> Tensor:
    vector = _as_array(vector)
    shape, made = np.shape(vector), Tensor.from_vector(value_of(vector), value_of(like))
    return unary(vector, made, lambda g: g.to_vector().reshape(shape))
