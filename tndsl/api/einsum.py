"""`tn.einsum`, `tn.ncon` and `tn.conj`: index lists as other libraries write them, turned into diagrams."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from tndsl.api import subscripts
from tndsl.api.evaluate import contract, formula
from tndsl.api.subscripts import IndexName, Indices
from tndsl.ir.planarity import is_planar
from tndsl.language.engine.compilation import make_options
from tndsl.language.networks.runners import Runner
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error, counted
from tndsl.symmetry import Braiding, Trivial
from tndsl.tensor.signature import Signature, checked_signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


def einsum(
    *arguments: Any,
    outputs: int | None = None,
    optimize: Any = None,
    memory_limit: int | str | None = None,
    optimizer: str | None = None,
    optimiser: str | None = None,
) -> Any:
    """Contract tensors or arrays whose indices are written as for `numpy.einsum`.

    A tensor's indices run through its outputs, then its inputs. With fermions and anyons the diagram must be
    planar, since subscripts cannot hold a crossing; `contract` can.

    Parameters
    ----------
    *arguments
        Subscripts and then operands, as in `einsum("ij,jk->ik", a, b)`; or each operand followed by its
        indices, as in `einsum(a, [0, 1], b, [1, 2], [0, 2])`.
    outputs
        How many legs of the result are outputs; they come first. By default, as many as there are open legs
        that are outputs of an operand.
    optimize
        Accepted as in NumPy, and ignored: the order is always planned.
    memory_limit, optimizer, optimiser
        As in `contract`.

    Returns
    -------
    Tensor, numpy.ndarray or number
        An array if all operands are arrays, and a number if no leg is open.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 1, 1: 2})
    >>> a = 2 * tn.Tensor.identity([V])
    >>> tn.einsum("ij,ji->", a, a)
    12.0
    """
    options = outputs, memory_limit, optimizer, optimiser
    if len(arguments) < 2:
        raise Error("einsum takes subscripts and operands", 'as in einsum("ij,jk->ik", a, b)')
    if isinstance(arguments[0], str):
        return _run(subscripts.from_text, arguments[0], arguments[1:], *options)
    result = [arguments[-1]] if len(arguments) % 2 else []
    lists = _rows([*arguments[1::2], *result])
    return _run(subscripts.from_lists, lists, arguments[:-1:2], *options)


def ncon(
    tensors: Any,
    indices: Any,
    order: Any = None,
    forder: Any = None,
    check_indices: bool = True,
    *,
    outputs: int | None = None,
    memory_limit: int | str | None = None,
    optimizer: str | None = None,
    optimiser: str | None = None,
) -> Any:
    """Contract tensors or arrays whose indices are written as for `ncon`.

    Parameters
    ----------
    tensors
        A list of tensors or arrays.
    indices
        A list for each tensor: its outputs, then its inputs. A positive index is a wire, and the legs of the
        result are -1, -2, ….
    order
        The contracted indices. It is checked, but the planner chooses the order.
    forder
        The open indices in the order of the result, if that is not -1, -2, ….
    check_indices
        Accepted as in `ncon`, and ignored: indices are always checked.
    outputs, memory_limit, optimizer, optimiser
        As in `einsum`.

    Returns
    -------
    Tensor, numpy.ndarray or number
        As from `einsum`.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 1, 1: 2})
    >>> a = 2 * tn.Tensor.identity([V])
    >>> tn.ncon([a, a], [[-1, 1], [1, -2]]).block(0)
    array([[4.]])
    """
    if isinstance(tensors, Tensor | np.ndarray):
        tensors = [tensors]
    if not isinstance(tensors, list | tuple) or not tensors:
        raise Error("ncon takes a list of tensors, and a list of indices for each")
    if len(tensors) == 1 and all(isinstance(index, Integral | str) for index in _rows([indices])[0]):
        indices = [indices]
    lists = _rows(indices), *(None if given is None else _rows([given])[0] for given in (order, forder))
    return _run(subscripts.from_ncon, lists, tensors, outputs, memory_limit, optimizer, optimiser)


def conj(t: Any) -> Any:
    """Take the complex conjugate, for a bra in `einsum` or `ncon`.

    Parameters
    ----------
    t
        An array, or a tensor with a bosonic symmetry. For fermions and anyons, use `t.adjoint()`.

    Returns
    -------
    Tensor or numpy.ndarray
        A tensor's legs keep their order and become dual.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 1, 1: 2})
    >>> t = 1j * tn.Tensor.identity([V])
    >>> tn.einsum("ij,ij->", tn.conj(t), t)
    (3+0j)
    """
    if not isinstance(t, Tensor):
        return _array(t, 0).conj()
    if t.symmetry.braiding is not Braiding.BOSONIC:
        raise Error(
            f"with {t.symmetry} a tensor has no conjugate that keeps the order of its legs",
            "use t.adjoint(), or t' in tn.contract: its outputs are the inputs of t",
        )
    if not (t.outputs or t.inputs):
        return t.adjoint()
    above, below = (
        " ".join(f"{row}{k}" for k in range(len(getattr(t, row)))) for row in ("outputs", "inputs")
    )
    return contract(f"[{above}; {below}] = t'[{below}; {above}]", t=t)


def _rows(lists: Any) -> tuple[tuple[Any, ...], ...]:
    try:
        return tuple([tuple(row) for row in lists])
    except TypeError:
        raise Error("the indices of each operand are a list, such as [0, 1]") from None


def _run(
    read: Callable[[Any, list[int]], Indices], spelling: Hashable, given: Sequence[Any], *options: Any
) -> Any:
    key = [read, spelling, *options]
    operands = list(given)
    for position, operand in enumerate(operands):
        if isinstance(operand, Tensor):
            key += operand._signature, operand._data.itemsize
        else:
            operands[position] = array = _array(operand, position)
            key += array.shape, array.itemsize
    try:
        runner = CACHE.get(entry := tuple(key))
    except TypeError:
        raise Error("each index and each option is a number or a string") from None
    if runner is None:
        axes = [len(t.outputs + t.inputs) if isinstance(t, Tensor) else t.ndim for t in operands]
        runner = CACHE.put(entry, *_specialise(read(spelling, axes), operands, *options))
    return runner(operands)


def _array(operand: Any, position: int) -> np.ndarray:
    """As a tensor's buffer must be."""
    try:
        array = np.asarray(operand)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise Error(f"operand {position} is neither a tensor nor an array of numbers")
    array = np.asarray(array, complex if array.dtype.kind == "c" else float, order="C")
    return array if array.flags.aligned else array.copy()


def _specialise(indices: Indices, operands: list[Any], outputs: Any, *options: Any) -> tuple[Runner, int]:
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
    elif not isinstance(outputs, Integral) or not 0 <= int(outputs) <= len(result):
        raise Error(f"the result has {counted(len(result), 'leg')}, so `outputs` cannot be {outputs!r}")

    def tensors(given: Sequence[Any]) -> tuple[Tensor, ...]:
        pairs = zip(given, types, strict=False)
        return *[t if isinstance(t, Tensor) else Tensor(made, t.reshape(-1)) for t, made in pairs], *ones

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
                raise Error(f"index {index.written} has the length {lengths}", "axes are not broadcast")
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
    for index, count in Counter(result).items():
        if count > 1 or index not in uses:
            fault = "is listed twice in the result" if count > 1 else "is in the result, but on no operand"
            raise Error(f"index {index.written} {fault}")
    for index, count in uses.items():
        if (total := count + (index in result)) > 2:
            counting = ", counting the result" if index in result else ""
            raise Error(
                f"index {index.written} is used {total} times{counting}",
                "a wire has two ends: batch indices and diagonals have no meaning under a symmetry",
                "for plain arrays, numpy.einsum and opt_einsum offer them",
            )
        if total == 1:
            note = "the sum over one leg breaks a symmetry; contract the leg with a tensor"
            raise Error(f"index {index.written} is used once, and is not in the result", note)


def _legs(row: Sequence[IndexName], outputs: int) -> str:
    return "[" + f"{' '.join(row[:outputs])}; {' '.join(row[outputs:])}".strip() + "]"


def _clockwise(row: Sequence[IndexName], outputs: int) -> list[IndexName]:
    return [*row[:outputs], *row[outputs:][::-1]]
