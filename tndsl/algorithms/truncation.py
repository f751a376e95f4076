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

    def split(self, t: Tensor) -> SVD:
        """The truncated SVD. `cutoff` is absolute, so the default one suits a tensor of norm 1.

        Equal values stay or go together, unless even the largest of them are too many for `max_dim`: the
        bond of a flat spectrum would then grow without end.
        """
        found = svd(t, self.max_dim, self.cutoff)
        if self.max_dim is not None and found.s.outputs[0].dim > self.max_dim:
            return svd(t, self.max_dim, self.cutoff, split_degenerate=True)
        return found
