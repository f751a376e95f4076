"""The local term of a chain: checking it, placing it among idle sites, and blocking it exactly."""

from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

import numpy as np

from tndsl.api.evaluate import module
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

ROUNDING = 1e-10  # how far from Hermitian a term may be, relative to its norm


@cache
def library(name: str) -> Any:
    """A module of the standard library."""
    return getattr(module(f"import {name}"), name)


def site_of(o: Any, name: str = "h") -> Space:
    """The space of the sites of an operator, which must all be alike."""
    if not isinstance(o, Tensor):
        raise Error(f"`{name}` must be a tensor, not {type(o).__name__}")
    if not o.outputs or o.outputs != o.inputs or len(set(o.outputs)) > 1:
        raise Error(
            f"`{name}` must map neighbouring sites of one space to themselves, but it is {type_of(o)}",
            f"a type that would work is `tensor {name} : Site Site <- Site Site`",
        )
    if not o.size:
        raise Error(f"the sites of `{name}` have no states")
    if not np.isfinite(largest_entry(o)):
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


def checked_on_any_sites(h: Any, name: str) -> Tensor:
    """Unlike `checked_term`, this lets the sites of a term differ."""
    if not isinstance(h, Tensor) or not h.outputs or h.outputs != h.inputs:
        return checked_term(h, name)
    whole = [fused(*h.outputs)]
    return checked_term(h.regroup(whole, whole), name).regroup(h.outputs, h.inputs)


def operator_width(o: Any) -> int:
    """Check a user's operator, and count its sites."""
    if not isinstance(o, Tensor) or not o.outputs or o.outputs != o.inputs:
        found = type_of(o) if isinstance(o, Tensor) else type(o).__name__
        raise Error(f"`o` must be a tensor that maps some sites to themselves, not {found}")
    if not np.isfinite(largest_entry(o)):
        raise Error("`o` holds NaN or infinity")
    return len(o.outputs)


def type_of(t: Tensor) -> str:
    """`outputs <- inputs`, for a message."""
    return " ".join([*map(repr, t.outputs), "<-", *map(repr, t.inputs)])


def largest_entry(t: Tensor) -> float:
    """The size of the largest entry in any block. It is NaN if an entry is."""
    return float(np.max([np.abs(block).max() for block in t.blocks.values()], initial=0))


def real_if_close(t: Tensor) -> Tensor:
    """t in real numbers, if its imaginary part is rounding."""
    if t.dtype.kind != "c":
        return t
    vector = t.to_vector()
    if np.abs(vector.imag).max(initial=0) <= 1e-14 * np.abs(vector).max(initial=0):
        return Tensor.from_vector(vector.real, t)
    return t


def identity(symmetry: Symmetry, outputs: Sequence[Space], inputs: Sequence[Space] | None = None) -> Tensor:
    """Identity blocks in the stored order: the unitary between legs and their fused leg, or a part of it."""
    if inputs is None:
        return Tensor.identity(outputs, symmetry=symmetry)
    rows, columns = fused(*outputs, symmetry=symmetry), fused(*inputs, symmetry=symmetry)
    widths = columns.sectors
    blocks = {charge: np.eye(n, widths[charge]) for charge, n in rows.sectors.items() if charge in widths}
    return Tensor.from_blocks([rows], [columns], blocks).regroup(outputs, inputs)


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
    whole = fused(*[site] * block)
    total = Tensor.zeros([whole] * width, [whole] * width)
    fusing = side_by_side([identity(symmetry, [whole], [site] * block)] * width)
    for first in range(min(block, idle + 1)):
        total += library("terms").transform(placed(h, [site] * first, [site] * (idle - first)), fusing)
    return total
