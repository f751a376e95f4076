"""The type of a tensor: its legs, and where each block lies in its flat buffer."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, repeat
from operator import mul
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import DTypeLike

from tndsl.support.errors import Error
from tndsl.support.limits import MAX_LEGS, require_memory
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space, fuse_all

Legs = Space | Iterable[Space]


@dataclass(slots=True)
class Block:
    """The row-major matrix of one total charge."""

    offset: int
    rows: int
    columns: int

    def of(self, data: np.ndarray) -> np.ndarray:
        """The matrix, as a view of a tensor's buffer."""
        return data[self.offset : self.offset + self.rows * self.columns].reshape(self.rows, self.columns)


class Signature:
    """Rows are the outputs fused from the left, columns the inputs; blocks follow in order of charge.

    Signatures are interned by `signature`, so that they hash by identity and a cached call stays cheap.
    """

    def __init__(self, symmetry: Symmetry, outputs: tuple[Space, ...], inputs: tuple[Space, ...]) -> None:
        self.symmetry = symmetry
        self.outputs = outputs
        self.inputs = inputs
        self.rank = len(outputs), len(inputs)
        self._rows = fuse_all(symmetry, outputs)._sectors
        self._columns = fuse_all(symmetry, inputs)._sectors
        self.size = sum(map(mul, self._rows.values(), map(self._columns.get, self._rows, repeat(0))))

    @cached_property
    def blocks(self) -> dict[Charge, Block]:
        """Made when first asked for. A tensor that only passes from network to network needs none."""
        blocks, offset = {}, 0
        for charge, rows in self._rows.items():
            if columns := self._columns.get(charge):
                blocks[charge] = Block(offset, rows, columns)
                offset += rows * columns
        return blocks

    @property
    def adjoint(self) -> "Signature":
        return signature(self.symmetry, self.inputs, self.outputs)

    @cached_property
    def weights(self) -> tuple[tuple[slice, float], ...]:
        """The buffer cut into stretches of one quantum dimension: just one if all charges are Abelian."""
        runs = []
        for dim, charges in groupby(self.blocks, self.symmetry.dim):
            blocks = [self.blocks[charge] for charge in charges]
            end = blocks[-1].offset + blocks[-1].rows * blocks[-1].columns
            runs.append((slice(blocks[0].offset, end), float(dim)))
        return tuple(runs)

    def zeros(self, dtype: DTypeLike = float) -> np.ndarray:
        """A buffer for a tensor of this type, if there is room for one."""
        require_memory(self.size * np.dtype(dtype).itemsize, "the tensor")
        return np.zeros(self.size, dtype)

    def weighted(self, data: np.ndarray, power: float) -> np.ndarray:
        """Multiply each block of a buffer, in place, by a power of its quantum dimension."""
        for stretch, dim in self.weights:
            if dim != 1:
                data[stretch] *= dim**power
        return data

    def __reduce__(self) -> tuple[Any, ...]:
        return signature, (self.symmetry, self.outputs, self.inputs)

    def __repr__(self) -> str:
        return " ".join([*map(repr, self.outputs), "<-", *map(repr, self.inputs)])


_INTERNED: WeakValueDictionary[tuple[Any, ...], Signature] = WeakValueDictionary()


def signature(symmetry: Symmetry, outputs: tuple[Space, ...], inputs: tuple[Space, ...]) -> Signature:
    key = (symmetry, len(outputs), *[leg._key for leg in outputs + inputs])
    found = _INTERNED.get(key)
    if found is None:
        found = _INTERNED[key] = Signature(symmetry, outputs, inputs)
    return found


def checked_signature(outputs: Legs, inputs: Legs, symmetry: Symmetry | None = None) -> Signature:
    """The signature of legs as a user gave them. Only a tensor without legs needs to be told its symmetry."""
    outputs, inputs = _checked_legs(outputs, "output"), _checked_legs(inputs, "input")
    legs = outputs + inputs
    if len(legs) > MAX_LEGS:
        raise Error(f"a tensor of {len(legs)} legs passes the limit of {MAX_LEGS}")
    if symmetry is None and legs:
        symmetry = legs[0].symmetry
    if not isinstance(symmetry, Symmetry):
        raise Error("the tensor has no symmetry", "a tensor without legs takes it as symmetry=...")
    for leg in legs:
        if leg.symmetry is not symmetry and leg.symmetry != symmetry:
            raise Error(f"the legs of one tensor have two symmetries, {symmetry} and {leg.symmetry}")
    return signature(symmetry, outputs, inputs)


def _checked_legs(legs: Legs, side: str) -> tuple[Space, ...]:
    if isinstance(legs, Space):
        return (legs,)
    if not isinstance(legs, tuple | list | Iterable):
        raise Error(f"the {side}s are a list of spaces, not {type(legs).__name__}")
    legs = tuple(legs)
    for position, leg in enumerate(legs, 1):
        if not isinstance(leg, Space):
            raise Error(f"{side} {position} must be a Space, not {type(leg).__name__}")
    return legs
