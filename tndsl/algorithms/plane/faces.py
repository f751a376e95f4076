"""The faces of a square lattice, and the checks that they tile it.

    u
    │          A face is t[l u; d r]. Its input r is the output l of the face on its right,
l ──●── r      and its input d is the output u of the face below.
    │
    d
"""

from typing import Any

import numpy as np

from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

Rows = tuple[tuple[Tensor, ...], ...]


def checked_face(t: Any, name: str = "`t`") -> Tensor:
    """A face that tiles the lattice by itself."""
    require_face(t, name)
    _require_joined(t, t, t, name, "itself", "itself")
    return t


def checked_cell(t: Any, name: str = "`t`") -> Rows:
    """The rows, from the top down, of a unit cell that tiles the lattice. One face is a cell too."""
    if not isinstance(t, list | tuple):
        return ((checked_face(t, name),),)
    rows = checked_rows(t, name, "faces")
    names = [[f"the face in row {y}, column {x}" for x in range(len(row))] for y, row in enumerate(rows)]
    places = list(np.ndindex(len(rows), len(rows[0])))
    for y, x in places:
        require_face(rows[y][x], names[y][x])
    for y, x in places:
        right, below = (x + 1) % len(rows[0]), (y + 1) % len(rows)
        _require_joined(
            rows[y][x], rows[y][right], rows[below][x], names[y][x], names[y][right], names[below][x]
        )
    return rows


def checked_rows(rows: Any, name: str, what: str) -> tuple[tuple[Any, ...], ...]:
    """A list of rows that are equally long and not empty."""
    if not (
        isinstance(rows, list | tuple) and rows and all(isinstance(row, list | tuple) and row for row in rows)
    ):
        raise Error(f"a unit cell {name} is a list of rows of {what}, such as [[a, b], [b, a]]")
    if len({len(row) for row in rows}) > 1:
        lengths = ", ".join(str(len(row)) for row in rows)
        raise Error(f"the rows of {name} must be equally long, but their lengths are {lengths}")
    return tuple(map(tuple, rows))


def require_face(t: Any, name: str) -> None:
    """Refuse all but a tensor with four legs and finite weights, of which some are not zero."""
    if not isinstance(t, Tensor):
        raise Error(f"{name} must be a tensor t[l u; d r], not {type(t).__name__}")
    if (len(t.outputs), len(t.inputs)) != (2, 2):
        raise Error(
            f"{name} must have 2 outputs and 2 inputs, not {len(t.outputs)} and {len(t.inputs)}",
            "a face t[l u; d r] has its left and upper legs as outputs, and its lower and right as inputs",
        )
    weights = t.to_vector()
    if not np.isfinite(weights).all():
        raise Error(f"{name} has weights that are NaN or infinite")
    if not weights.any():
        raise Error(f"all the weights of {name} are zero")


def cancelled() -> Error:
    """The error for a lattice whose partition function turns out to be zero."""
    return Error(
        "the weights of the faces cancel, so the partition function is zero and has no logarithm",
        "check the signs of the weights, and that some arrangement of the faces has none that is zero",
    )


def _require_joined(t: Tensor, right: Tensor, below: Tensor, name: str, *neighbours: str) -> None:
    joints = (
        ("right", t.inputs[1], "left", right.outputs[0]),
        ("lower", t.inputs[0], "upper", below.outputs[1]),
    )
    for (side, leg, other_side, other), neighbour in zip(joints, neighbours, strict=True):
        if leg.symmetry != other.symmetry:
            raise Error(f"{name} has the symmetry {leg.symmetry}, and {neighbour} has {other.symmetry}")
        if leg != other:
            whose = (
                f"its {other_side} leg" if neighbour == "itself" else f"the {other_side} leg of {neighbour}"
            )
            raise Error(
                f"the legs do not tile: the {side} leg of {name} is {leg}, but {whose} is {other}",
                "in a face t[l u; d r], r joins the l of the next face, and d joins the u of the face below",
            )
