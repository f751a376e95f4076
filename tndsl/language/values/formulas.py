"""Numbers as operands.

While a network is traced, an argument that is a number has no value. Arithmetic on it is written on a tape,
which every call plays with its own numbers. So one trace and one plan serve all values.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn


class NeedsNumber(Exception):
    """The trace depends on the values of the arguments at these positions, as `t^n` does on `n`."""

    def __init__(self, positions: frozenset[int]) -> None:
        self.positions = positions


class Operation(NamedTuple):
    """`slots[target] = function(*slots[sources])`."""

    target: int
    function: Callable[..., Any]
    sources: tuple[int, ...]


class Tape:
    """A slot for each number: an argument, a constant, or the result of an operation on earlier slots."""

    def __init__(self) -> None:
        self.slots: list[Any] = []  # the constants, and None where a call fills in a number
        self.arguments: list[tuple[int, int]] = []  # a slot, and the position of its argument
        self.operations: list[Operation] = []
        self._known: dict[tuple[Any, ...], Formula] = {}

    def argument(self, position: int) -> "Formula":
        formula = Formula(self, self._slot(None), frozenset({position}))
        self.arguments.append((formula.slot, position))
        return formula

    def record(self, function: Callable[..., Any], *operands: Any) -> "Formula":
        """The function of these numbers. What is written twice gives one formula, so its terms are summed."""
        key = (function, *(x if isinstance(x, Formula) else repr(x) for x in operands))
        if key not in self._known:
            sources = tuple(x.slot if isinstance(x, Formula) else self._slot(x) for x in operands)
            positions = frozenset().union(*(x.positions for x in operands if isinstance(x, Formula)))
            self._known[key] = Formula(self, self._slot(None), positions)
            self.operations.append(Operation(self._known[key].slot, function, sources))
        return self._known[key]

    def _slot(self, constant: Any) -> int:
        self.slots.append(constant)
        return len(self.slots) - 1


@dataclass(frozen=True, eq=False)
class Formula:
    """A number that depends on the arguments at `positions`. Whatever asks for its value ends the trace."""

    tape: Tape
    slot: int
    positions: frozenset[int]

    def require_value(self) -> NoReturn:
        raise NeedsNumber(self.positions)

    __bool__ = __complex__ = __float__ = __index__ = require_value


@dataclass(frozen=True, eq=False)
class Coefficient:
    """`factor` times a formula. In a diagram it stands where a complex number would."""

    factor: complex
    formula: Formula

    def __mul__(self, other: "complex | Coefficient") -> "Coefficient":
        if not isinstance(other, Coefficient):
            return Coefficient(self.factor * other, self.formula)
        product = self.formula.tape.record(operator.mul, self.formula, other.formula)
        return Coefficient(self.factor * other.factor, product)

    __rmul__ = __mul__

    def conjugate(self) -> "Coefficient":
        return Coefficient(self.factor.conjugate(), self.formula.tape.record(conjugate, self.formula))

    def __complex__(self) -> NoReturn:
        self.formula.require_value()


def conjugate(number: Any) -> Any:
    return number.conjugate()
