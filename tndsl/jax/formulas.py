"""Traced numbers within the language. There they are formulas, whose arithmetic JAX does at once."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import jax
import jax.numpy as jnp

from tndsl.jax.steps import is_traced, value_of
from tndsl.language.values import arithmetic
from tndsl.language.values.formulas import Formula, Tape
from tndsl.language.values.kinds import from_python

_IN_JAX = {
    arithmetic.elementary(name): getattr(jnp, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan")
}


def calculated(function: Callable[..., Any], numbers: Sequence[Any]) -> Any:
    """One of the language's functions of numbers, some of which may be traced."""
    # The plain value is refused where it is not defined, and tells whether it leaves the real line.
    value = arithmetic.calculate(function, *map(value_of, numbers))
    if not any(map(is_traced, numbers)):
        return value
    unit = 1 + 0j if isinstance(value, complex) else 1.0
    return _IN_JAX.get(function, function)(*[unit * x for x in numbers])


def played(tape: Tape, arguments: Sequence[Any]) -> list[Any]:
    """The number in each slot of a tape, for a call whose arguments may be traced."""
    slots = tape.slots.copy()
    for slot, position in tape.arguments:
        number = arguments[position]
        slots[slot] = number if is_traced(number) else from_python(value_of(number))
    for target, function, sources in tape.operations:
        slots[target] = calculated(function, [slots[source] for source in sources])
    return [float(x) if isinstance(x, Fraction) else x for x in slots]


class TracedNumbers(Tape):
    """A tape whose slots are filled as they are written."""

    def record(self, function: Callable[..., Any], *operands: Any) -> Formula:
        return self.to_language(calculated(function, self.to_python(operands)))

    def to_language(self, value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(self.to_language, value))
        if not isinstance(value, jax.Array):
            return value
        if not is_traced(value):
            return from_python(value_of(value))
        return value if value.ndim else Formula(self, self._slot(value), frozenset())

    def to_python(self, value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(self.to_python, value))
        return self.slots[value.slot] if isinstance(value, Formula) else value
