"""`base ^ exponent`. A small whole power of a tensor is drawn as a diagram, and any other is computed."""

from typing import Any

from tndsl.ir import wiring
from tndsl.ir.notation import Polynomial
from tndsl.language.interpreter.algebra import Algebra
from tndsl.language.values import arithmetic, plain
from tndsl.language.values.kinds import (
    UNKNOWN,
    Drawable,
    Item,
    Placeholder,
    is_complex,
    is_number,
    is_unknown,
    known,
    wrong_kind,
)
from tndsl.support import limits
from tndsl.support.errors import Error
from tndsl.tensor.mismatch import require_operator

_LONGEST_INLINED_POWER = 16


def power(algebra: Algebra, base: Item, exponent: Item) -> Any:
    count = algebra.scalar(exponent)
    if base.value is UNKNOWN or count is UNKNOWN:
        return UNKNOWN
    if not is_number(count):
        raise wrong_kind(exponent, "a number")
    if plain.has_own_arithmetic(base.value):
        return plain.combine("^", base, Item(count, exponent.span))
    is_drawn = isinstance(base.value, Drawable | Polynomial)
    if is_drawn and isinstance(known(count), int) and 0 < count <= _LONGEST_INLINED_POWER:
        return wiring.compose([wiring.Written(algebra.diagram(base), base.span)] * count, algebra.settle)
    value = algebra.force(base)
    if is_number(value):
        return arithmetic.power(value, count)
    if not isinstance(value, Drawable):
        raise wrong_kind(base, "a number or a tensor")
    return _tensor_power(algebra, value, Item(count, exponent.span))


def _tensor_power(algebra: Algebra, base: Any, exponent: Item) -> Any:
    require_operator("take a power", base._signature)
    if isinstance(base, Placeholder):
        algebra.engine.require_abstract()
    count = exponent.value
    if isinstance(count, complex) and not is_unknown(count):
        note = "for a complex p, write `exp(p * log(t))`"
        raise Error("the exponent of a tensor is a real number", note).at(exponent.span)
    if abs(count) > limits.MAX_TENSOR_EXPONENT:
        raise Error(f"the exponent of a tensor is at most {limits.MAX_TENSOR_EXPONENT:,}").at(exponent.span)
    if algebra.engine.is_abstract:
        return Placeholder(base._signature, is_complex(base))
    return algebra.engine.once(exponent.span, [base, count], lambda: base**count)
