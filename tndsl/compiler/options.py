"""What a caller may ask of the compiler."""

from dataclasses import dataclass

from tndsl.support.errors import Error
from tndsl.support.optimizers import Optimizer


@dataclass(frozen=True)
class Options:
    """How to plan a contraction. The options are part of the key of everything that they decide."""

    memory_limit: int | None = None  # bytes, for the intermediates and the results together
    optimizer: Optimizer | None = None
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
