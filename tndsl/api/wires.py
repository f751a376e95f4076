"""Index lists as a diagram of wires, which is compiled as any other diagram is."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from tndsl.api.evaluate import formula
from tndsl.api.subscripts import IndexName, Indices
from tndsl.ir.planarity import is_planar
from tndsl.language.engine.compilation import make_options
from tndsl.language.networks.runners import Runner
from tndsl.support.errors import Error
from tndsl.support.optimizers import Optimizer
from tndsl.symmetry import Braiding, Trivial
from tndsl.tensor.signature import Signature, checked_signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


def suits_arrays(indices: Indices, operands: Sequence[np.ndarray], optimizer: Optimizer | None) -> bool:
    """Whether these plain arrays are real or complex numbers that fit a tensor, and are joined by wires."""
    dtype = np.result_type(*{array.dtype for array in operands})
    if dtype.kind not in "fc" or not np.can_cast(dtype, complex):
        return False
    uses = Counter(index for row in (*indices.operands, indices.result) for index in row)
    # A sum over one axis takes a further tensor, for which a path has no place.
    allowed = {2} if isinstance(optimizer, tuple) else {1, 2}
    axes = {
        axis
        for row, t in zip(indices.operands, operands, strict=True)
        for axis in zip(row, t.shape, strict=True)
    }
    return set(uses.values()) <= allowed and len(axes) == len(uses)


def as_buffer(array: np.ndarray, position: int) -> np.ndarray:
    """The array as a tensor's data must be: aligned, in C order, and in double precision."""
    if array.dtype.kind == "O":
        raise Error(f"operand {position} is neither a tensor nor an array of numbers")
    array = np.asarray(array, complex if array.dtype.kind == "c" else float, order="C")
    return array if array.flags.aligned else array.copy()


def specialise(
    indices: Indices, operands: list[Any], outputs: int | None, *options: Any
) -> tuple[Runner, int]:
    """What serves every call with these indices and operands of these types, and its size in bytes."""
    rows, result = list(indices.operands), indices.result
    has_tensor = any(isinstance(operand, Tensor) for operand in operands)
    types = _types(rows, operands)
    ones = [] if has_tensor else _summed_alone(rows, result, types)
    types += [t._signature for t in ones]
    _check_uses(rows, result)
    rising = {index for row, made in zip(rows, types, strict=True) for index in row[: len(made.outputs)]}
    if outputs is None:
        outputs = len(rising.intersection(result))

    def tensors(given: Sequence[Any]) -> tuple[Tensor, ...]:
        made = [
            t if isinstance(t, Tensor) else Tensor(types[k], as_buffer(t, k).reshape(-1))
            for k, t in enumerate(given)
        ]
        return *made, *ones

    splits = [len(made.outputs) for made in types]
    factors = [f"t{k}{_legs(row, split)}" for k, (row, split) in enumerate(zip(rows, splits, strict=True))]
    text = " * ".join(factors)
    if result:
        text = f"{_legs(result, outputs)} = {text}"
    network = formula(text, tuple(f"t{k}" for k in range(len(rows))), make_options(*options))
    try:
        run, size = network._specialise(tensors(operands), finite=has_tensor)
    except Error as error:
        rotations = [*map(_clockwise, rows, splits), _clockwise(result, outputs)[::-1]]
        if types[0].symmetry.braiding is not Braiding.BOSONIC and not is_planar(rotations):
            error.notes.append(
                "index lists cannot hold a crossing; add it to the text above, and use `tn.contract`"
            )
        raise
    if all(isinstance(t, Tensor) for t in operands):
        return run, size
    if has_tensor:
        return lambda given: run(tensors(given)), size
    if not result:
        return lambda given: np.asarray(run(tensors(given)))[()], size
    lengths = {
        i: n for row, t in zip(rows, operands, strict=False) for i, n in zip(row, t.shape, strict=True)
    }
    shape = [lengths[index] for index in result]
    return lambda given: run(tensors(given))._data.reshape(shape), size


def _types(rows: Sequence[Sequence[IndexName]], operands: list[Any]) -> list[Signature]:
    """An array is a Trivial tensor whose axes are all outputs, each dual to the leg that it meets."""
    leaving: dict[IndexName, tuple[int, Space]] = {}
    symmetry = next((t.symmetry for t in operands if isinstance(t, Tensor)), None) or Trivial()
    for position, (row, t) in enumerate(zip(rows, operands, strict=True)):
        if isinstance(t, Tensor):
            legs = [*t.outputs, *(leg.dual for leg in t.inputs)]
            leaving.update((index, (position, leg)) for index, leg in zip(row, legs, strict=True))
    types = []
    for position, (row, t) in enumerate(zip(rows, operands, strict=True)):
        if isinstance(t, Tensor):
            types.append(t._signature)
            continue
        if row and symmetry != Trivial():
            note = "give it legs with Tensor.from_dense, or make the others arrays with to_dense"
            raise Error(f"operand {position} is a plain array, but others have the symmetry {symmetry}", note)
        legs = []
        for index, length in zip(row, t.shape, strict=True):
            own = Space(symmetry, {0: length})
            first, met = leaving.setdefault(index, (position, own))
            if met.dim != length:
                lengths = f"{round(met.dim)} in operand {first}, but {length} in operand {position}"
                raise Error(
                    f"index {index.written} has the length {lengths}",
                    "the legs of a tensor are not broadcast",
                )
            legs.append(own if met is own else met.dual)
        types.append(checked_signature(legs, [], symmetry))
    return types


def _summed_alone(
    rows: list[tuple[IndexName, ...]], result: Sequence[IndexName], types: list[Signature]
) -> list[Tensor]:
    """The sum over an axis is a wire to a vector of ones. Appends the vectors' indices to `rows`."""
    uses = Counter(index for row in (*rows, result) for index in row)
    ones = []
    for row, made in list(zip(rows, types, strict=True)):
        for index, leg in zip(row, made.outputs, strict=True):
            if uses[index] == 1:
                rows.append((index,))
                ones.append(Tensor(checked_signature([leg.dual], []), np.ones(round(leg.dim))))
    return ones


def _check_uses(rows: Sequence[Sequence[IndexName]], result: Sequence[IndexName]) -> None:
    uses = Counter(index for row in rows for index in row)
    for index, count in uses.items():
        if (total := count + (index in result)) > 2:
            counting = ", counting the result" if index in result else ""
            raise Error(
                f"index {index.written} is used {total} times{counting}",
                "a wire has two ends: batch indices and diagonals have no meaning under a symmetry",
                "they serve plain arrays alone, which `to_dense` makes",
            )
        if total == 1:
            note = "the sum over one leg breaks a symmetry; contract the leg with a tensor"
            raise Error(f"index {index.written} is used once, and is not in the result", note)


def _legs(row: Sequence[IndexName], outputs: int) -> str:
    return "[" + f"{' '.join(row[:outputs])}; {' '.join(row[outputs:])}".strip() + "]"


def _clockwise(row: Sequence[IndexName], outputs: int) -> list[IndexName]:
    return [*row[:outputs], *row[outputs:][::-1]]
