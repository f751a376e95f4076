"""What a check knows of a factorization: the types of the factors, unless a truncation decides them."""

import math
from typing import Any, NamedTuple

from tndsl.language.interpreter import arithmetic
from tndsl.language.interpreter.values import UNKNOWN, Placeholder, is_complex, is_number, kind_of
from tndsl.support.errors import Error
from tndsl.tensor.fillings import require_square_blocks
from tndsl.tensor.mismatch import require_operator
from tndsl.tensor.signature import Signature, signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


class Factors(NamedTuple):
    """Stands for the result of `svd`."""

    u: Any
    s: Any
    v: Any

    @property
    def error(self) -> float:
        return math.nan

    @property
    def discarded_weight(self) -> float:
        return math.nan


def _type(t: Any) -> Signature:
    if not isinstance(t, Tensor | Placeholder):
        raise Error(f"this function takes a tensor, and is given {kind_of(t)}")
    return t._signature


def _map(t: Any, outputs: tuple[Space, ...], inputs: tuple[Space, ...], real: bool = False) -> Placeholder:
    return Placeholder(signature(t._signature.symmetry, outputs, inputs), is_complex(t) and not real)


def _bond(t: Any) -> tuple[Space]:
    made = _type(t)
    return (
        Space._of(made.symmetry, {a: min(block.rows, block.columns) for a, block in made.blocks.items()}),
    )


def exp(x: Any) -> Any:
    if is_number(x):
        return arithmetic.calculate(arithmetic.elementary("exp"), x)
    require_operator("take the exponential", _type(x))
    return _map(x, x._signature.outputs, x._signature.inputs)


def inv(t: Any) -> Placeholder:
    require_square_blocks("the tensor has no inverse", _type(t))
    return _map(t, t._signature.inputs, t._signature.outputs)


def across_bond(t: Any) -> tuple[Placeholder, Placeholder]:
    bond = _bond(t)
    return _map(t, t._signature.outputs, bond), _map(t, bond, t._signature.inputs)


def svd(t: Any, *bounds: Any, **keywords: Any) -> Factors:
    u, v = across_bond(t)
    if bounds or keywords:
        return Factors(UNKNOWN, UNKNOWN, UNKNOWN)
    return Factors(u, _map(t, _bond(t), _bond(t), real=True), v)


def polar(t: Any) -> tuple[Placeholder, Placeholder]:
    made = _type(t)
    return _map(t, made.outputs, made.inputs), _map(t, made.inputs, made.inputs)


def eigensystem(t: Any) -> tuple[Placeholder, Placeholder]:
    require_operator("find the eigenvalues", _type(t))
    return _map(t, _bond(t), _bond(t), real=True), _map(t, t._signature.outputs, _bond(t))
