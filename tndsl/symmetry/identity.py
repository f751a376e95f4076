"""When two symmetries that users defined are the same one. Every cache relies on the answer.

One with few charges is known by a digest of all its symbols. One with too many is known by its class, the
values of its attributes at its first use, and the symbols of a few charges, which also show what it reads
from elsewhere, such as a global.
"""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from contextvars import ContextVar
from enum import Enum
from functools import cache
from itertools import product
from numbers import Number
from types import FunctionType
from typing import Any

import numpy as np

from tndsl.symmetry.braiding import Braiding
from tndsl.symmetry.category import FusionCategory
from tndsl.symmetry.derived import given_state
from tndsl.symmetry.labels import Charge, format_label
from tndsl.symmetry.rules import all_charges, check_rules

_DIGITS = 11  # so that the last bits of a sine do not tell two machines apart
_FIRST_USE, _WHEN_COPIED = "_attributes_at_first_use", "_attributes_when_copied"
_IDENTIFYING: ContextVar[tuple[int, ...]] = ContextVar("identifying", default=())


class NotYetKnown(Exception):
    """A symmetry was hashed while it was being identified, as `functools.cache` on its methods does."""


def identify(symmetry: FusionCategory) -> Hashable:
    if id(symmetry) in _IDENTIFYING.get():
        raise NotYetKnown
    token = _IDENTIFYING.set((*_IDENTIFYING.get(), id(symmetry)))
    try:
        if (charges := all_charges(symmetry)) is not None:
            return _digest(symmetry, charges)
        vars(symmetry)[_FIRST_USE] = first_use = _attributes_at_first_use(symmetry)
        vars(symmetry).pop(_WHEN_COPIED, None)
        return (type(symmetry), _frozen(symmetry.charges), first_use, symbols_digest(symmetry))
    finally:
        _IDENTIFYING.reset(token)


def symbols_digest(symmetry: FusionCategory) -> str:
    """Of the symbols of all charges or, if they are too many, of a sample. It is the same in any process."""
    charges = all_charges(symmetry) or list(dict.fromkeys([symmetry.vacuum, *symmetry.sample()]))
    return _digest(symmetry, charges)


def _digest(symmetry: FusionCategory, charges: Sequence[Charge]) -> str:
    check_rules(symmetry, charges)
    index = {a: i for i, a in enumerate(charges)}
    digest = hashlib.sha256(repr([(_kind(a), format_label(a)) for a in charges]).encode())
    for kind, labels, array in symbols(symmetry, charges):
        places = [index[a] if a in index else format_label(a) for a in labels]
        digest.update(repr((kind, places, array.shape)).encode())
        digest.update((array.astype(complex).round(_DIGITS) + 0j).tobytes())  # adding zero removes -0
    return digest.hexdigest()


def symbols(symmetry: FusionCategory, charges: Sequence[Charge]) -> Iterator[tuple[str, tuple, np.ndarray]]:
    """Every "f", "r" and "dense" symbol with leaves among `charges`, in an order that only they decide."""

    @cache
    def outcomes(a: Charge, b: Charge) -> list[Charge]:
        return sorted(symmetry.fuse(a, b), key=symmetry.order)

    for a, b in product(charges, repeat=2):
        for e in outcomes(a, b):
            if symmetry.braiding is not Braiding.NONE:
                yield "r", (a, b, e), symmetry.r_array(a, b, e)
            if symmetry.has_dense:
                yield "dense", (a, b, e), np.asarray(symmetry.clebsch_gordan(a, b, e))
            for c in charges:
                for d, f in product(outcomes(e, c), outcomes(b, c)):
                    if d in outcomes(a, f):
                        yield "f", (a, b, c, d, e, f), symmetry.f_array(a, b, c, d, e, f)


def attributes(symmetry: FusionCategory) -> dict[str, Any]:
    """What an instance was given, without what it has worked out since."""
    ordinary, slots = given_state(symmetry)
    return {
        name: value for name, value in (ordinary | slots).items() if name not in (_FIRST_USE, _WHEN_COPIED)
    }


def state_for_copy(symmetry: FusionCategory) -> Any:
    """What a copy or a pickle takes along: nothing that was worked out from the attributes."""
    ordinary, slots = given_state(symmetry)
    if _WHEN_COPIED in ordinary:
        ordinary[_FIRST_USE] = _attributes_at_first_use(symmetry)
        del ordinary[_WHEN_COPIED]
    return (ordinary, slots) if slots else ordinary


def fill_copy(symmetry: FusionCategory, state: Any) -> None:
    ordinary, slots = state if isinstance(state, tuple) else (state, {})
    vars(symmetry).update(ordinary or {})
    for name, value in slots.items():
        object.__setattr__(symmetry, name, value)
    # A class with a `__getstate__` of its own may have sent all that it had worked out.
    for name in vars(symmetry).keys() - given_state(symmetry)[0].keys():
        del vars(symmetry)[name]
    vars(symmetry).pop("_hash", None)
    if _FIRST_USE in vars(symmetry):
        vars(symmetry)[_WHEN_COPIED] = _frozen(attributes(symmetry), (id(symmetry),))


def _attributes_at_first_use(symmetry: FusionCategory) -> Hashable:
    """A copy that nobody has changed goes by its original's, which may have filled its own tables since."""
    now = _frozen(attributes(symmetry), (id(symmetry),))
    if _FIRST_USE in vars(symmetry) and vars(symmetry).get(_WHEN_COPIED, now) == now:
        return vars(symmetry)[_FIRST_USE]
    return now


def _kind(label: Charge) -> object:
    """Tells the name "1" from the number 1."""
    return [_kind(part) for part in label] if isinstance(label, tuple) else isinstance(label, str)


def _frozen(value: Any, enclosing: tuple[int, ...] = ()) -> Hashable:
    """The contents of any object as nested tuples, which later changes to the object do not reach."""
    if id(value) in enclosing:
        return ("cycle", enclosing.index(id(value)))
    if value is None or isinstance(
        value, Number | str | bytes | range | Enum | type | FunctionType | FusionCategory
    ):
        return value
    inside = (*enclosing, id(value))
    if isinstance(value, np.ndarray):
        return (value.shape, _frozen(value.ravel().tolist(), inside))
    if type(value) is dict:
        return frozenset((_frozen(key, inside), _frozen(item, inside)) for key, item in value.items())
    if type(value) in (list, tuple):
        return tuple([_frozen(item, inside) for item in value])
    if type(value) in (set, frozenset):
        return frozenset([_frozen(item, inside) for item in value])
    try:
        recipe = value.__reduce_ex__(4)  # what `copy` would build it from
    except Exception:
        recipe = None
    if isinstance(recipe, tuple):
        parts = [list(part) if isinstance(part, Iterator) else part for part in recipe[1:]]
        return _frozen([type(value), *parts], inside)
    # It cannot be looked into, such as a module or a lock. Holding it keeps its address from being reused.
    return value if isinstance(value, Hashable) else object()
