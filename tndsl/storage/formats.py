"""How a class from further up the package becomes a stored format, without being imported here."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, ClassVar, Protocol, Self

from tndsl.library import FORMATS
from tndsl.storage.archive import check_version
from tndsl.support.errors import Error


class Storable(Protocol):
    """What `save` and `load` ask of a class. It need not inherit from this one."""

    _stored_format: ClassVar[tuple[str, int]]  # a name, and the version that `_to_stored` writes

    def _to_stored(self) -> Any:
        """The object as nested values."""

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        """The object back from this or any older version.

        Tensors, spaces and symmetries in `value` are valid; that they fit together is for this to check.
        """


_DECLARED: dict[str, str | type[Storable]] = {**FORMATS}


def declare_formats(table: Mapping[str, str | type[Storable]]) -> None:
    """Tell `load` the class of each format name; one given as "module:Class" is imported on first need."""
    _DECLARED.update(table)


def stored_class(name: str, version: Any) -> type[Storable]:
    """A file only ever picks among the declared classes: nothing that it names is imported."""
    if name not in _DECLARED:
        raise Error(f"it holds the format {name[:60]!r}, which this release cannot open as a value")
    entry = _DECLARED[name]
    kind: type[Storable] = resolve_name(entry) if isinstance(entry, str) else entry
    check_version(f"{name} format", version, kind._stored_format[1])
    return kind
