"""`tn.einsum`, `tn.ncon` and `tn.conj`: index lists as other libraries write them, turned into diagrams."""

from collections.abc import Callable, Hashable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from tndsl.api import arrays, subscripts, wires
from tndsl.api.evaluate import contract
from tndsl.api.subscripts import Indices
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error, counted
from tndsl.support.optimizers import chosen_optimizer
from tndsl.symmetry import Braiding
from tndsl.tensor.tensor import Tensor


def einsum(
    *arguments: Any,
    out: np.ndarray | None = None,
    dtype: Any = None,
    order: str | None = "K",
    casting: str = "safe",
    outputs: int | None = None,
    optimize: Any = None,
    use_blas: bool = True,
    memory_limit: int | str | None = None,
    optimizer: Any = None,
    optimiser: Any = None,
) -> Any:
    """Contract tensors or arrays whose indices are written as for `numpy.einsum`.

    A tensor's indices run through its outputs, then its inputs. With fermions and anyons the diagram must be
    planar, since subscripts cannot hold a crossing; `contract` can.

    Plain arrays may also have batch axes, diagonals, an index on three operands and axes that broadcast.
    Those go to opt_einsum, as do integers and booleans. Any other diagram is computed in double precision,
    and so is a result too large for 64-bit integers.

    Parameters
    ----------
    *arguments
        Subscripts and then operands, as in `einsum("ij,jk->ik", a, b)`; or each operand followed by its
        indices, as in `einsum(a, [0, 1], b, [1, 2], [0, 2])`, where an index may also be a string.
    out, dtype, order, casting
        As in NumPy, for plain arrays: the array to write into, the type of the result, its layout in memory,
        and which conversions are allowed.
    outputs
        How many legs of the result are outputs; they come first. By default, as many as there are open legs
        that are outputs of an operand.
    optimize, use_blas
        Accepted as in NumPy and opt_einsum, but the order is always planned. To impose one, use `optimizer`.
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
    >>> tn.einsum("bi,bi->b", [[1, 2], [3, 4]], [[1, 1]])
    array([3, 7])
    """
    options = outputs, memory_limit, optimizer, optimiser
    if len(arguments) < 2:
        raise Error("einsum takes subscripts and operands", 'as in einsum("ij,jk->ik", a, b)')
    read: Callable[[Any, list[int]], Indices]
    spelling: Hashable
    if isinstance(arguments[0], str | bytes):
        read, spelling, operands = subscripts.from_text, arguments[0], arguments[1:]
    else:
        result = [arguments[-1]] if len(arguments) % 2 else []
        read, spelling, operands = subscripts.from_lists, _rows([*arguments[1::2], *result]), arguments[:-1:2]
    if out is None and dtype is None and order in ("K", None) and casting == "safe":
        value = _run(read, spelling, operands, *options)
        if isinstance(value, np.ndarray | np.integer) and value.dtype.kind in "iu":
            return arrays.checked_integers(
                value, operands, lambda given: _run(read, spelling, given, *options)
            )
        return value
    request = arrays.Request(out, dtype, order or "K", casting, is_optimized=optimize not in (None, False))
    return request.served(lambda given: _run(read, spelling, given, *options), operands)


def ncon(
    tensors: Any,
    indices: Any,
    order: Any = None,
    forder: Any = None,
    check_indices: bool = True,
    *,
    con_order: Any = None,
    check_network: bool = True,
    outputs: int | None = None,
    memory_limit: int | str | None = None,
    optimizer: Any = None,
    optimiser: Any = None,
) -> Any:
    """Contract tensors or arrays whose indices are written as for `ncon`.

    Parameters
    ----------
    tensors
        A list of tensors or arrays.
    indices
        A list for each tensor: its outputs, then its inputs. A positive index is a wire, and the legs of the
        result are -1, -2, ….
    order, con_order
        Two names for the list of the contracted indices. It is checked, but the planner chooses the order.
    forder
        The open indices in the order of the result, if that is not -1, -2, ….
    check_indices, check_network
        Accepted as in the versions of `ncon`, and ignored: indices are always checked.
    outputs, memory_limit, optimizer, optimiser
        As in `einsum`.

    Returns
    -------
    Tensor, numpy.ndarray or number
        As from `einsum`, but integers and booleans are computed in double precision too.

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
    if con_order is not None:
        if order is not None:
            raise Error("`order` and `con_order` are one argument; give only one of them")
        order = con_order
    if isinstance(forder, bool):  # the ncon that has `con_order` has `check_network` in this place
        forder = None
    if len(tensors) == 1 and all(isinstance(index, Integral | str) for index in _rows([indices])[0]):
        indices = [indices]
    lists = _rows(indices), *(None if given is None else _rows([given])[0] for given in (order, forder))
    tensors = [t if isinstance(t, Tensor) else arrays.as_inexact(t, k) for k, t in enumerate(tensors)]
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
        return wires.as_buffer(arrays.as_array(t, 0), 0).conj()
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
    read: Callable[[Any, list[int]], Indices],
    spelling: Hashable,
    given: Sequence[Any],
    outputs: Any,
    memory_limit: Any,
    optimizer: Any,
    optimiser: Any,
) -> Any:
    """Contract by the runner for these indices and types, which is made at the first such call."""
    optimizer = chosen_optimizer(optimizer, optimiser)
    key = [read, spelling, outputs, memory_limit, optimizer]
    operands, has_tensor = list(given), False
    for position, operand in enumerate(operands):
        if isinstance(operand, Tensor):
            key += operand._signature, operand._data.itemsize
            has_tensor = True
        else:
            operands[position] = array = arrays.as_array(operand, position)
            key += array.shape, array.dtype
    try:
        runner = CACHE.get(entry := tuple(key))
    except TypeError:
        raise Error("each index and each option is a number or a string") from None
    if runner is None:
        axes = [len(t.outputs + t.inputs) if isinstance(t, Tensor) else t.ndim for t in operands]
        indices = read(spelling, axes)
        _check_outputs(outputs, len(indices.result))
        if has_tensor or wires.suits_arrays(indices, operands, optimizer):
            found = wires.specialise(indices, operands, outputs, memory_limit, optimizer)
        else:
            found = arrays.specialise(indices, operands, memory_limit, optimizer)
        runner = CACHE.put(entry, *found)
    return runner(operands)


def _check_outputs(outputs: Any, legs: int) -> None:
    if outputs is not None and not (isinstance(outputs, Integral) and 0 <= int(outputs) <= legs):
        raise Error(f"the result has {counted(legs, 'leg')}, so `outputs` cannot be {outputs!r}")
