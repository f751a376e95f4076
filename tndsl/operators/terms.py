"""The local term of a chain: checking it, placing it among idle sites, and blocking it exactly."""

from collections.abc import Sequence
from functools import cache, reduce
from numbers import Integral, Real
from typing import Any

import numpy as np

from tndsl.api.embedding import module
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space, fuse_all
from tndsl.tensor.tensor import Tensor

ROUNDING = 1e-10  # how far from Hermitian a term may be, relative to its norm


@cache
def library(name: str) -> Any:
    """A module of the standard library."""
    return getattr(module(f"import {name}"), name)


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """A solver's argument that counts something."""
    if isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        value = int(float(value))
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise Error(f"`{name}` must be a whole number from {least} up, not {value!r:.40}")
    return int(value)


def real_number(value: Any, name: str, least: float = -np.inf) -> float:
    """A solver's argument that is a finite real number."""
    number: Any = value if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not (least <= number and abs(number) < 1e300):
        bound = f" from {least:g} up" * (least > -np.inf)
        raise Error(f"`{name}` must be a finite real number{bound}, not {value!r:.40}")
    return float(value)


def site_of(o: Any, name: str = "h") -> Space:
    """The space of the sites of an operator, which must all be alike."""
    if not isinstance(o, Tensor):
        raise Error(f"`{name}` must be a tensor, not {type(o).__name__}")
    if not o.outputs or o.outputs != o.inputs or len(set(o.outputs)) > 1:
        raise Error(
            f"`{name}` must map neighbouring sites of one space to themselves, but it is {o._signature}",
            f"a type that would work is `tensor {name} : Site Site <- Site Site`",
        )
    if not o.size:
        raise Error(f"the sites of `{name}` have no states")
    if not np.isfinite(o._data).all():
        raise Error(f"`{name}` holds NaN or infinity")
    return o.outputs[0]


def checked_term(h: Any, name: str = "h") -> Tensor:
    """A term of a Hamiltonian, made exactly Hermitian, and real if it has no imaginary part."""
    site_of(h, name)
    half: Tensor = h / 2
    if (excess := (half - half.adjoint()).norm()) > ROUNDING * half.norm():
        raise Error(
            f"`{name}` is not Hermitian: {name} - {name}' has {excess / half.norm():.3g} times its norm",
            f"its Hermitian part, ({name} + {name}') / 2, would work",
        )
    return real_if_close(half + half.adjoint())


def real_if_close(t: Tensor) -> Tensor:
    data = t._data
    if data.dtype.kind == "c" and np.abs(data.imag).max(initial=0) <= 1e-14 * np.abs(data).max(initial=0):
        return Tensor(t._signature, data.real.copy())
    return t


def identity(symmetry: Symmetry, outputs: Sequence[Space], inputs: Sequence[Space] | None = None) -> Tensor:
    """Identity blocks in the stored order: also the unitary between legs and their fused leg."""
    made = signature(symmetry, tuple(outputs), tuple(outputs if inputs is None else inputs))
    data = made.zeros()
    for block in made.blocks.values():
        np.fill_diagonal(block.of(data), 1)
    return Tensor(made, data)


def side_by_side(tensors: Sequence[Tensor]) -> Tensor:
    return reduce(library("terms").beside, tensors)


def placed(h: Tensor, before: Sequence[Space], after: Sequence[Space]) -> Tensor:
    """h with idle sites on either side."""
    return library("terms").place(identity(h.symmetry, before), h, identity(h.symmetry, after))


def reduced(rho: Tensor, first: int, count: int = 1) -> Tensor:
    """The partial trace that leaves `count` sites from `first` on."""
    legs, last = rho.outputs, first + count
    before, kept, after = (identity(rho.symmetry, x) for x in (legs[:first], legs[first:last], legs[last:]))
    return library("terms").reduce(rho, before, kept, after)


def least_block(h: Tensor, width: int = 2) -> int:
    """The fewest sites in a block for which every term lies within `width` blocks."""
    return max(1, -(-(len(h.outputs) - 1) // (width - 1)))


def blocked(h: Tensor, block: int, width: int = 2) -> Tensor:
    """The sum of the terms that begin in the first of `width` blocks of `block` sites and end within them.

    Each block becomes one fused site. From `least_block` up no term is left out, so the blocked terms add
    up to the same Hamiltonian; the last blocks of an open chain take the terms of a smaller `width`.
    """
    symmetry, site = h.symmetry, h.outputs[0]
    idle = block * width - len(h.outputs)
    fused = fuse_all(symmetry, (site,) * block)
    total = Tensor.zeros([fused] * width, [fused] * width)
    fusing = side_by_side([identity(symmetry, [fused], [site] * block)] * width)
    for first in range(min(block, idle + 1)):
        total += library("terms").transform(placed(h, [site] * first, [site] * (idle - first)), fusing)
    return total
