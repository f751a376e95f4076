"""Attributes that a symmetry works out for itself, as opposed to those that it was given.

A copy may be changed before its first use, so it must take along only what was given.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

_RECORD = "_derived"

if TYPE_CHECKING:
    derived = cached_property
    recomputed = cached_property
else:

    class derived(cached_property):
        """A cached property that can be told from a value that `__init__` has put in its place."""

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            value = super().__get__(instance, owner)
            if instance is not None:
                vars(instance).setdefault(_RECORD, {})[self.attrname] = value
            return value

    class recomputed:
        """A property that gives each reader a value of their own, and that `__init__` may still replace."""

        def __init__(self, function: Callable[[Any], Any]) -> None:
            self._function = function
            self.__doc__ = function.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            return self if instance is None else self._function(instance)


def is_given(instance: object, name: str, value: object) -> bool:
    """Whether this attribute of the instance was assigned, and not worked out."""
    if name == _RECORD:
        return False
    descriptor = getattr(type(instance), name, None)
    if type(descriptor) is derived:
        record = vars(instance).get(_RECORD, {})
        return name not in record or record[name] is not value
    return not isinstance(descriptor, cached_property)


def given_state(instance: object) -> tuple[dict[str, Any], dict[str, Any]]:
    """The given attributes in the instance's dict, and those in its slots."""
    state: Any = object.__getstate__(instance)
    ordinary, slots = state if isinstance(state, tuple) else (state, {})
    given = {name: value for name, value in dict(ordinary or {}).items() if is_given(instance, name, value)}
    return given, slots
