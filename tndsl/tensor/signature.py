"""The type of a tensor: its legs, and where each block lies in its flat buffer."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space, fuse_all


@dataclass(frozen=True)
class Block:
    """The row-major matrix of one total charge."""

    offset: int
    rows: int
    columns: int


class Signature:
    """Rows are the outputs fused from the left, columns the inputs; blocks follow in order of charge.

    Signatures are interned by `signature`, so that they hash by identity and a cached call stays cheap.
    """

    def __init__(self, symmetry: Symmetry, outputs: tuple[Space, ...], inputs: tuple[Space, ...]) -> None:
        self.symmetry = symmetry
        self.outputs = outputs
        self.inputs = inputs
        self.blocks: dict[Charge, Block] = {}
        self.size = 0
        columns = fuse_all(symmetry, inputs).sectors
        for charge, rows in fuse_all(symmetry, outputs).sectors.items():
            if charge in columns:
                self.blocks[charge] = Block(self.size, rows, columns[charge])
                self.size += rows * columns[charge]

    def __reduce__(self) -> tuple[Any, ...]:
        return signature, (self.symmetry, self.outputs, self.inputs)

    def __repr__(self) -> str:
        return " ".join([*map(repr, self.outputs), "<-", *map(repr, self.inputs)])


_INTERNED: WeakValueDictionary[tuple[Any, ...], Signature] = WeakValueDictionary()


def signature(symmetry: Symmetry, outputs: tuple[Space, ...], inputs: tuple[Space, ...]) -> Signature:
    key = (symmetry, len(outputs), *(leg._key for leg in outputs + inputs))
    found = _INTERNED.get(key)
    if found is None:
        found = _INTERNED[key] = Signature(symmetry, outputs, inputs)
    return found
