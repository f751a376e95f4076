"""Which values a truncated factorization keeps, and the error of dropping the others."""

from collections.abc import Mapping, Sequence
from math import hypot
from numbers import Real
from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.symmetry.labels import quote
from tndsl.tensor.space import Space

# Two values are equal if they differ by this much of the larger, plus the rounding of the largest of all.
_RELATIVE_GAP = 1e-10
_ROUNDING = 1e-14
_HUGE = 1e300  # an integer bound may be too large for a float


def check_truncation(symmetry: Symmetry, max_dim: Any, cutoff: Any, space: Any) -> None:
    if max_dim is not None and not (_is_real(max_dim) and max_dim > 0):
        raise Error(f"max_dim must be a positive number, not {quote(max_dim)}")
    _check_cutoff(cutoff)
    if space is not None and not isinstance(space, Space):
        raise Error(f"`space` must be a space, not {type(space).__name__}")
    if space is not None and space.symmetry != symmetry:
        raise Error(f"`space` has the symmetry {space.symmetry}, and the tensor {symmetry}")


def _check_cutoff(cutoff: Any) -> None:
    if cutoff is not None and not (_is_real(cutoff) and cutoff >= 0):
        raise Error(f"cutoff must be a number from 0 up, not {quote(cutoff)}")


def zero_threshold(cutoff: float | None, blocks: Sequence[np.ndarray], values: Sequence[np.ndarray]) -> float:
    """The size up to which a singular value counts as zero: `cutoff`, or the rounding of the largest."""
    _check_cutoff(cutoff)
    if cutoff is not None:
        return _as_float(cutoff)
    longest = max((max(block.shape) for block in blocks), default=0)
    largest = max((float(s.max()) for s in values), default=0.0)
    return max(_ROUNDING, longest * float(np.finfo(float).eps)) * largest


def truncation_error(
    symmetry: Symmetry,
    values: Mapping[Charge, np.ndarray],
    counts: Sequence[int],
    rests: Sequence[float] = (),
) -> tuple[float, float]:
    """The norm of the values beyond each charge's count, and their share of the squared norm of all.

    `rests` has for each charge the norm of further values that are not listed.
    """
    if not any(rests) and sum(counts) == sum(map(len, values.values())):
        return 0.0, 0.0
    dropped = whole = 0.0
    for (charge, s), count, rest in zip(values.items(), counts, rests or [0.0] * len(counts), strict=True):
        entries, weight = s.tolist(), symmetry.dim(charge) ** 0.5
        dropped = hypot(dropped, weight * hypot(rest, *entries[count:]))
        whole = hypot(whole, weight * hypot(rest, *entries))
    return dropped, (dropped / whole) ** 2 if dropped else 0.0


def _as_float(bound: float) -> float:
    try:
        return min(float(bound), _HUGE)
    except OverflowError:
        return _HUGE


def _is_real(value: object) -> bool:
    return isinstance(value, int | float | Real) and not isinstance(value, bool)


def kept_counts(
    symmetry: Symmetry,
    values: Mapping[Charge, np.ndarray],
    max_dim: float | None,
    cutoff: float | None,
    space: Space | None,
    split_degenerate: bool,
) -> list[int]:
    """How many of each charge's descending singular values stay.

    A value s of charge c takes d_c of the bond and holds d_c s² of the squared norm, so keeping the largest
    values, whatever their charge, loses the least for the room that it takes.
    """
    candidates = list(values.values())
    if space is not None:
        candidates = [s[: space._sectors.get(charge, 0)] for charge, s in values.items()]
    counts = [len(s) for s in candidates]
    if values and not any(counts):
        charges = ", ".join(map(symmetry.format, values))
        raise Error(
            f"truncating to {space} would leave an empty bond", f"the tensor has the charges {charges}"
        )
    if not values or (max_dim is None and cutoff is None):
        return counts

    merged = np.concatenate(candidates)
    order = (-merged).argsort(kind="stable")
    descending, owners = merged[order], np.arange(len(counts)).repeat(counts)[order]
    keep = len(merged)
    if max_dim is not None:
        dims = np.array([symmetry.dim(charge) for charge in values])
        keep = int(dims[owners].cumsum().searchsorted(_as_float(max_dim) * (1 + 1e-12), "right"))
    if cutoff is not None:
        keep = min(keep, int(np.count_nonzero(descending > _as_float(cutoff))))
    if keep < len(merged):
        keep = max(keep, 1) if split_degenerate or not descending[0] else _cut_at_gap(descending, keep)
    return np.bincount(owners[:keep], minlength=len(counts)).tolist()


def _cut_at_gap(descending: np.ndarray, most: int) -> int:
    """The last gap that keeps at most `most` values or, if there is none, the first gap of all."""
    larger, smaller = descending[:-1], descending[1:]
    gaps = (larger - smaller > _RELATIVE_GAP * larger + _ROUNDING * descending[0]).nonzero()[0] + 1
    if not len(gaps):
        return len(descending)
    return int(gaps[max(int(gaps.searchsorted(most, "right")) - 1, 0)])
