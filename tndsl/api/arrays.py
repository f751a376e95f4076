"""What `einsum` offers to plain arrays alone.

Batch axes, diagonals, broadcasting and exact data have no meaning under a symmetry, so opt_einsum computes
them. NumPy's `out`, `dtype`, `order` and `casting` are served here, whoever computes.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from tndsl.api.subscripts import IndexName, Indices
from tndsl.language.engine.compilation import parse_bytes
from tndsl.language.networks.runners import Runner
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.support.limits import format_bytes
from tndsl.support.optimizers import Optimizer, find_path
from tndsl.tensor.tensor import Tensor

CASTINGS = "no", "equiv", "safe", "same_kind", "unsafe"


def as_array(operand: Any, position: int) -> np.ndarray:
    """An array of numbers, or of objects if it is an array already or they are numbers, such as fractions."""
    try:
        array = np.asarray(operand)
    except ValueError:  # its rows differ in length
        array = np.asarray(None)
    kind = array.dtype.kind
    if kind in "biufc":
        return array
    if kind == "O" and (isinstance(operand, np.ndarray) or all(isinstance(x, Number) for x in array.flat)):
        return array
    raise Error(f"operand {position} is neither a tensor nor an array of numbers")


def as_inexact(operand: Any, position: int) -> np.ndarray:
    """The same, with integers and booleans as floats."""
    array = as_array(operand, position)
    return array.astype(float) if array.dtype.kind in "biu" else array


def checked_integers(value: Any, operands: Sequence[Any], compute: Callable[[list[np.ndarray]], Any]) -> Any:
    """Let no integer result overflow silently. `compute` contracts other operands in the same way.

    Past 64 bits the value comes as floats. A narrower type wraps round as in NumPy, with a warning.
    """
    limits, floats = np.iinfo(value.dtype), [np.asarray(operand, float) for operand in operands]
    below, above = (end * (1 - 1e-12) for end in (limits.min - 1, limits.max + 1))  # floats blur the ends
    if math.prod(float(np.abs(array).sum()) for array in floats) < above:
        return value
    rounded = compute(floats)
    if np.all((below < rounded) & (rounded < above)):
        return value
    if limits.bits == 64:
        return rounded
    warnings.warn(
        f"the result of einsum overflows {value.dtype}; ask for a wider type, as with dtype=float",
        AccuracyWarning,
        stacklevel=3,
    )
    return value


def specialise(
    indices: Indices, operands: Sequence[np.ndarray], memory_limit: Any, optimizer: Optimizer | None
) -> tuple[Runner, int]:
    """What serves every call with arrays of these shapes and types by opt_einsum, and its size in bytes."""
    import opt_einsum

    dtype = np.result_type(*{array.dtype for array in operands})
    lengths = _lengths(indices, operands)
    # An axis that is broadcast is dropped, which leaves every index one length.
    axes = [list(zip(row, t.shape, strict=True)) for row, t in zip(indices.operands, operands, strict=True)]
    selections: list[tuple[Any, ...]]
    selections = [(*(slice(None) if n == lengths[i] else 0 for i, n in own), ...) for own in axes]
    rows = [[index for index, n in own if n == lengths[index]] for own in axes]
    result = list(indices.result)
    if dtype.kind == "O":  # a batch of one keeps an intermediate an array, where an int would become an int64
        lengths[batch := IndexName("", "")] = 1
        selections = [(*selection, None) for selection in selections]
        *rows, result = ([*row, batch] for row in (*rows, result))
    letters = {index: opt_einsum.get_symbol(number) for number, index in enumerate(lengths)}
    *inputs, output = ("".join(letters[index] for index in row) for row in (*rows, result))
    equation, shapes = f"{','.join(inputs)}->{output}", [[lengths[index] for index in row] for row in rows]
    path = find_path(optimizer or "auto", rows, lengths, result) or [(0,)]
    if memory_limit is not None:
        _, plan = opt_einsum.contract_path(equation, *shapes, shapes=True, optimize=list(path))
        _check_memory(int(plan.largest_intermediate) * dtype.itemsize, parse_bytes(memory_limit))
    expression = opt_einsum.contract_expression(equation, *map(tuple, shapes), optimize=list(path))
    # A diagonal is a view that can be written to, as in NumPy. A transpose is new, as it is for floats.
    is_transpose = len(rows) == 1 and len(rows[0]) == len(result)

    def run(given: Sequence[np.ndarray]) -> Any:
        pairs = zip(given, selections, strict=True)
        try:
            value = expression(*(t[where].astype(dtype, copy=is_transpose) for t, where in pairs))
        except (ValueError, MemoryError) as error:
            raise Error(f"NumPy cannot contract these arrays: {error}") from error
        return value[..., 0][()] if dtype.kind == "O" else value[()]

    return run, 2000 + 1000 * len(rows)


def _lengths(indices: Indices, operands: Sequence[np.ndarray]) -> dict[IndexName, int]:
    """The length of each index. An axis of length 1 takes that of the other operands' axes."""
    found: dict[IndexName, tuple[int, int]] = {}  # with the operand that has it
    for position, (row, array) in enumerate(zip(indices.operands, operands, strict=True)):
        own: dict[IndexName, int] = {}
        for index, length in zip(row, array.shape, strict=True):
            if own.setdefault(index, length) != length:
                lengths = f"{own[index]} and {length} in operand {position}"
                raise Error(f"index {index.written} has the lengths {lengths}")
            known, first = found.setdefault(index, (length, position))
            if known != length and not (indices.broadcasts and 1 in (known, length)):
                lengths = f"{known} in operand {first}, but {length} in operand {position}"
                raise Error(f"index {index.written} has the length {lengths}")
            if known == 1:
                found[index] = length, position
    return {index: length for index, (length, _) in found.items()}


def _check_memory(largest: int, limit: int) -> None:
    if largest > limit:
        raise Error(
            f"this contraction does not fit the memory limit of {format_bytes(limit)}",
            f"it makes an array of {format_bytes(largest)}; only a diagram of wires on floats can be sliced",
        )


@dataclass(frozen=True)
class Request:
    """How the result is to be handed over, in the words of `numpy.einsum`."""

    out: np.ndarray | None
    dtype: Any
    order: str
    casting: Any
    is_optimized: bool  # then NumPy and opt_einsum write into an `out` of any type

    def served(self, compute: Callable[[list[np.ndarray]], Any], operands: Sequence[Any]) -> Any:
        """Convert the operands, contract them by `compute`, and hand the result over."""
        if any(isinstance(operand, Tensor) for operand in operands):
            note = "a tensor is always new, and holds float64 or complex128; `to_dense` makes an array of it"
            raise Error("`out`, `dtype`, `order` and `casting` serve plain arrays alone", note)
        self._check()
        given = [as_array(operand, position) for position, operand in enumerate(operands)]
        dtype, order = self._dtype(given), self.order.upper()
        for position, array in enumerate(given):
            self._require_cast(f"operand {position}", array.dtype, dtype)
        value = compute([array.astype(dtype, copy=False) for array in given])
        if not isinstance(value, np.ndarray):
            value, number = np.empty((), dtype), value
            value[()] = number
        if self.out is not None:
            return self._written(value.astype(dtype, copy=False), self.out)
        if order == "A":
            order = "F" if all(array.flags.f_contiguous for array in given) else "C"
        return value.astype(dtype, order, copy=False)[()]  # type: ignore[call-overload]

    def _check(self) -> None:
        if not (self.out is None or (isinstance(self.out, np.ndarray) and self.out.flags.writeable)):
            raise Error("`out` is an array that can be written to")
        if not (isinstance(self.order, str) and self.order.upper() in tuple("CFAK")):
            raise Error(f"`order` is 'C', 'F', 'A' or 'K', not {self.order!r}")
        if self.casting not in CASTINGS:
            raise Error(f"`casting` is one of {', '.join(map(repr, CASTINGS))}, not {self.casting!r}")

    def _dtype(self, given: list[np.ndarray]) -> np.dtype:
        """The type to compute in. Unless it is given, `out` has a say in it too."""
        arrays = given if self.out is None else [*given, self.out]
        try:
            dtype = np.result_type(*{t.dtype for t in arrays}) if self.dtype is None else np.dtype(self.dtype)
            if dtype.kind in "biufcO":
                return dtype
        except (TypeError, ValueError):
            pass
        if self.dtype is None:
            raise Error("`out` is an array of numbers")
        raise Error(f"`dtype` is a type of numbers, such as float or 'int32', not {self.dtype!r}")

    def _require_cast(self, what: str, source: np.dtype, target: np.dtype) -> None:
        if not np.can_cast(source, target, self.casting):
            note = "casting='same_kind' allows a loss of precision, and casting='unsafe' allows anything"
            raise Error(
                f"{what} cannot be cast from {source} to {target} with casting={self.casting!r}", note
            )

    def _written(self, value: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Nothing is written unless all is well. As in NumPy, an axis of length 1 fills a longer one."""
        if value.ndim != out.ndim or any(
            n not in (1, m) for n, m in zip(value.shape, out.shape, strict=True)
        ):
            raise Error(f"the result has the shape {value.shape}, but `out` has {out.shape}")
        if not (self.is_optimized and _survives(value, out.dtype)):
            self._require_cast("the result", value.dtype, out.dtype)
        np.copyto(out, value, "unsafe")
        return out


def _survives(value: np.ndarray, dtype: np.dtype) -> bool:
    """Whether a cast would at most round the value to another precision."""
    if np.can_cast(value.dtype, dtype, "same_kind") and dtype.kind in "fc":
        return True
    with np.errstate(invalid="ignore"):
        return np.array_equal(value.real.astype(dtype), value)
