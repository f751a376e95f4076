"""How far a bond is cut."""

from dataclasses import dataclass
from typing import Any, Self

from tndsl.operators.arguments import real_number
from tndsl.tensor.factorizations import SVD, svd
from tndsl.tensor.tensor import Tensor

CUTOFF = 1e-12  # Schmidt values up to this are dropped, unless the user says otherwise


@dataclass(frozen=True)
class Truncation:
    max_dim: float | None = None
    cutoff: float = CUTOFF

    @classmethod
    def of(cls, max_dim: Any, cutoff: Any) -> Self:
        """Check a user's arguments."""
        bound = None if max_dim is None else real_number(max_dim, "max_dim", 1)
        return cls(bound, real_number(cutoff, "cutoff", 0))

    def split(self, unit: Tensor) -> SVD:
        """The truncated SVD of a tensor of norm 1.

        Equal values stay or go together, unless even the largest of them are too many for `max_dim`.
        """
        found = svd(unit, self.max_dim, self.cutoff)
        if self.max_dim is not None and found.s.outputs[0].dim > self.max_dim:
            return svd(unit, self.max_dim, self.cutoff, split_degenerate=True)
        return found
