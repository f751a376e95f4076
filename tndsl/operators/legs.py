"""Two facts about legs that the chain solvers lean on."""

from collections.abc import Sequence

from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


def line(symmetry: Symmetry, charge: Charge | None = None) -> Space:
    """The leg of a single charge, by default the vacuum. A chain ends in one on either side."""
    return Space._of(symmetry, {symmetry.vacuum if charge is None else charge: 1})


def regrouped(t: Tensor, outputs: Sequence[Space], inputs: Sequence[Space]) -> Tensor:
    """t with the first legs of a side fused or split again, or with vacuum lines added or dropped.

    Legs are stored fused from the left, so no entry moves. This is `fuse` for any number of legs.
    """
    made = signature(t.symmetry, tuple(outputs), tuple(inputs))
    assert made.blocks == t._signature.blocks
    return Tensor(made, t._data)
