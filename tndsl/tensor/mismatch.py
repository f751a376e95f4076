"""Saying how two spaces, or two rows of legs, differ."""

from tndsl.support.errors import Error
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space


def difference(first: Space, second: Space) -> str | None:
    """The symmetry, arrow or charge in which two spaces differ, as a clause; None if they are equal."""
    symmetry = first.symmetry
    if symmetry != second.symmetry:
        return f"one has the symmetry {symmetry} and the other {second.symmetry}"
    if first.is_dual != second.is_dual:
        if first == second.dual:
            return "the arrows differ: one is the dual of the other"
        if first == second.flipped:
            return "the arrows differ, though the same charges flow; `flip` turns one into the other"
        return f"the arrows differ, and {difference(first, second.dual)}"
    for charge in sorted({*first._written, *second._written}, key=symmetry.order):
        m, n = first._written.get(charge, 0), second._written.get(charge, 0)
        if m != n:
            return f"charge {symmetry.format(charge)} has degeneracy {m} in the first and {n} in the second"
    return None


def require_same_legs(
    action: str, first: tuple[Space, ...], second: tuple[Space, ...], names: tuple[str, str]
) -> None:
    """`names` calls a leg of each row, with {} for its number: ("input {} of the left tensor", …)."""
    if first == second:
        return
    for number, (a, b) in enumerate(zip(first, second, strict=False), 1):
        if len(first) == len(second) and (cause := difference(a, b)):
            raise Error(
                f"cannot {action}: {names[0].format(number)} is {a}, but {names[1].format(number)} is {b}",
                cause,
            )
    number = min(len(first), len(second)) + 1
    extra, missing = names if len(first) > len(second) else names[::-1]
    raise Error(
        f"cannot {action}: there is an {extra.format(number)}, but no {missing.format(number)}",
        f"the numbers of legs are {len(first)} and {len(second)}",
    )


def require_same_symmetry(action: str, first: Signature, second: Signature) -> None:
    if first.symmetry != second.symmetry:
        raise Error(f"cannot {action}: their symmetries are {first.symmetry} and {second.symmetry}")


def require_same_type(action: str, first: Signature, second: Signature) -> None:
    require_same_symmetry(action, first, second)
    for side, a, b in ("output", first.outputs, second.outputs), ("input", first.inputs, second.inputs):
        require_same_legs(action, a, b, (side + " {} of the first", side + " {} of the second"))


def require_operator(action: str, signature: Signature) -> None:
    """Refuse a tensor whose outputs are not its inputs."""
    require_same_legs(action, signature.outputs, signature.inputs, ("output {}", "input {}"))
