"""Whether a checkpoint belongs to the problem that is being solved."""

from collections.abc import Mapping
from numbers import Integral, Number
from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

ROUNDING = 1e-11  # two problems whose numbers differ by less, relatively, are the same


def require_same_problem(new: Mapping[str, Any], old: Mapping[str, Any]) -> None:
    """An argument that one side lacks counts as None, so a solver may gain an optional argument."""
    for name in {**new, **old}:
        now, before = new.get(name), old.get(name)
        if _same(now, before):
            continue
        detail = f"`{name}` differs"
        if isinstance(now, int | float | str) and isinstance(before, int | float | str):
            detail = f"{name} was {before!r:.40}, and is now {now!r}"
        raise Error(f"it is a checkpoint of another problem: {detail}")


def _same(new: Any, old: Any) -> bool:
    """Equal within rounding. A stored class whose values have many forms decides itself, by `_same_as`."""
    if hasattr(type(new), "_stored_format"):
        if type(old) is not type(new):
            return False
        return new._same_as(old) if hasattr(new, "_same_as") else _same(new._to_stored(), old._to_stored())
    match new, old:
        case Tensor(), Tensor():
            same_legs = (new.symmetry, new.outputs, new.inputs) == (old.symmetry, old.outputs, old.inputs)
            return same_legs and (new - old).norm() <= ROUNDING * new.norm()
        case np.ndarray(), np.ndarray():
            return new.shape == old.shape and _same_entries(new, old)
        case (np.ndarray() | Tensor(), _) | (_, np.ndarray() | Tensor()):
            return False
        case list() | tuple(), list() | tuple():
            return len(new) == len(old) and all(map(_same, new, old))
        case Mapping(), Mapping():
            return new.keys() == old.keys() and all(_same(new[key], old[key]) for key in new)
        case Integral(), Integral():
            return new == old
        case Number(), Number():
            return new == old or _same_entries(np.array(new, complex), np.array(old, complex))
    return bool(new == old)


def _same_entries(new: np.ndarray, old: np.ndarray) -> bool:
    """Whole numbers must agree exactly, and others within rounding of the largest finite entry."""
    if new.dtype.kind in "biu" and old.dtype.kind in "biu":
        return np.array_equal(new, old)
    largest = np.abs(new[np.isfinite(new)]).max(initial=0)
    return np.allclose(new, old, rtol=0, atol=ROUNDING * largest, equal_nan=True)
