"""What a caller may ask of the compiler."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tndsl.support.errors import Error
from tndsl.support.optimizers import Optimizer
from tndsl.support.progress import Advance


class Scheduler(Protocol):
    """Workers that run slices."""

    def memory_limit(self, operand_bytes: int) -> int | None:
        """The bytes that one slice may take on a worker that holds the operands, if that is known."""

    def total(self, slices: Any, operands: Sequence[np.ndarray], advance: Advance) -> np.ndarray:
        """Add up all the batches of a `SliceSum`, and `advance` for each."""


@dataclass(frozen=True)
class Options:
    """How to plan a contraction. The options are part of the key of everything that they decide."""

    memory_limit: int | None = None  # bytes, for the intermediates and the results together
    optimizer: Optimizer | None = None
    scheduler: Scheduler | None = None
    # The very order of a single term. Each join names two of its vertices, or the outcomes of earlier joins,
    # which are numbered on from the vertices.
    joins: tuple[tuple[int, int], ...] | None = None
    # For tests and the ablation benchmark: a seed that draws any valid order, and levers to switch off.
    shuffle: int | None = None
    without: frozenset[str] = frozenset()  # of "fusing", "transposes", "sharing" and "slicing"

    def __post_init__(self) -> None:
        limit = self.memory_limit
        if limit is not None and not (isinstance(limit, int | float) and limit > 0):
            raise Error(f"memory_limit is a positive number of bytes, not {limit!r}")
