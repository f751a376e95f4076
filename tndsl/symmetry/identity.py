"""When two symmetries that users defined are the same one."""

import hashlib
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.symmetry.braiding import Braiding
from tndsl.symmetry.labels import Charge, format_label
from tndsl.symmetry.rules import all_charges, check_rules

if TYPE_CHECKING:
    from tndsl.symmetry.base import Symmetry

_DIGITS = 11  # so that the last bits of a sine do not tell two machines apart


def identify(symmetry: "Symmetry") -> Hashable:
    """A digest of all its symbols or, if they are too many, its class and attributes."""
    charges = all_charges(symmetry)
    if charges is None:
        return (type(symmetry), symmetry.vacuum, _frozen(symmetry.charges), _frozen(attributes(symmetry)))
    check_rules(symmetry, charges)
    index = {a: i for i, a in enumerate(charges)}
    digest = hashlib.sha256(repr([(_kind(a), format_label(a)) for a in charges]).encode())
    for kind, labels, array in symbols(symmetry, charges):
        digest.update(repr((kind, [index[a] for a in labels], array.shape)).encode())
        digest.update((array.astype(complex).round(_DIGITS) + 0j).tobytes())  # adding zero removes -0
    return digest.hexdigest()


def symbols(symmetry: "Symmetry", charges: Sequence[Charge]) -> Iterator[tuple[str, tuple, np.ndarray]]:
    """Every "f", "r" and "dense" symbol with its charges, in an order that only `charges` decides."""
    outcomes = {pair: sorted(symmetry.fuse(*pair), key=symmetry.order) for pair in product(charges, repeat=2)}
    for (a, b), intermediates in outcomes.items():
        for e in intermediates:
            if symmetry.braiding is not Braiding.NONE:
                yield "r", (a, b, e), symmetry.r_array(a, b, e)
            if symmetry.has_dense:
                yield "dense", (a, b, e), np.asarray(symmetry.clebsch_gordan(a, b, e))
            for c in charges:
                for d, f in product(outcomes[e, c], outcomes[b, c]):
                    if d in outcomes[a, f]:
                        yield "f", (a, b, c, d, e, f), symmetry.f_array(a, b, c, d, e, f)


def attributes(symmetry: "Symmetry") -> dict[str, Any]:
    """What an instance was given, without what it has worked out since."""
    state: Any = object.__getstate__(symmetry)
    parts = state if isinstance(state, tuple) else [state]  # a pair if the class has slots
    return {
        name: value
        for part in parts
        for name, value in (part or {}).items()
        if not isinstance(getattr(type(symmetry), name, None), cached_property)
    }


def _kind(label: Charge) -> object:
    """Tells the name "1" from the number 1."""
    return [_kind(part) for part in label] if isinstance(label, tuple) else isinstance(label, str)


def _frozen(value: object) -> Hashable:
    if isinstance(value, np.ndarray):
        return (value.shape, tuple(value.ravel().tolist()))
    if isinstance(value, Mapping):
        return frozenset((key, _frozen(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    if isinstance(value, set):
        return frozenset(value)
    return value if isinstance(value, Hashable) else id(value)
