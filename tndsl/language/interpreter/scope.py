"""The names of one file, and what the evaluation of a program shares."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from tndsl.language.engine.engines import Engine
from tndsl.language.interpreter.file_access import Files
from tndsl.language.syntax import tree
from tndsl.language.values.callables import as_argument
from tndsl.language.values.kinds import UNKNOWN
from tndsl.support.errors import Error, Source, Span, did_you_mean
from tndsl.symmetry.base import Symmetry


@dataclass(eq=False)
class Scope:
    source: Source
    folder: Path  # that the file's paths start from
    files: Files
    symmetry: Symmetry | None = None
    names: dict[str, Any] = field(default_factory=dict)
    declared: dict[str, Span] = field(default_factory=dict)
    seeds: random.Random = field(default_factory=random.Random)  # for a `random` that is given none
    is_formula: bool = False  # the text of `tn.contract`, which has no statements
    rebuild: Callable[[], tuple[Any, ...]] | None = None  # what pickle is told

    def path(self, spelling: str) -> Path:
        return self.files.locate(self.folder, spelling)

    def require_symmetry(self) -> Symmetry:
        if self.symmetry is None:
            note = "name one first, as in `symmetry U1` or `symmetry Fibonacci`"
            if self.is_formula:
                note = "make the space or the tensor in Python, and pass it by keyword"
            raise Error("this needs a symmetry", note)
        return self.symmetry


@dataclass
class StatementRun:
    """One statement, or one call from Python."""

    engine: Engine
    calls: int = 0


class Definition:
    """A network as it was declared."""

    _kind = "a network"
    _fixed: Mapping[str, Any] = MappingProxyType({})  # the arguments that `bind` has given

    def __init__(self, node: tree.NetworkDeclaration, scope: Scope) -> None:
        self._node = node
        self._scope = scope
        self._parameters = tuple(parameter.name for parameter in node.parameters)
        self._token = object()  # stands for this network, and the values it sees, in the cache

    def _type_of_call(self, arguments: Sequence[Any]) -> Any:
        """What a check knows of the value of a call."""
        return UNKNOWN

    def __repr__(self) -> str:
        return self._node.span.text


class GlobalName(NamedTuple):
    """A global name, as `env` rebinds it."""

    scope: Scope
    name: str


class Module:
    """The networks, spaces, tensors, numbers and imported modules of a source, as attributes.

    `tn.module` makes one. Its `symmetry` is that of the source, or None. A list is handed out as a copy.
    A module pickles as its source with the files that it read, and is run again when it is unpickled.

    Examples
    --------
    >>> lib = tn.module("symmetry U1\\nspace V = {0: 1, 1: 2}\\nnetwork loop(X) = id[a:X; a]")
    >>> lib.loop(lib.V)
    3.0
    """

    _kind = "a module"

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def __getattr__(self, name: str) -> Any:
        if name == "_scope" or name.startswith("__"):
            raise AttributeError(name)
        names = self._scope.names
        if name in names:
            value = as_argument(names[name], exact=True)
            if value is names[name]:  # and so no copy, which each caller must get anew
                vars(self)[name] = value  # Python looks here first, so later calls skip this method
            return value
        if name == "symmetry":
            return self._scope.symmetry
        raise _Missing(f"{self._scope.source.name} defines no `{name}`", *did_you_mean(name, names))

    def __dir__(self) -> list[str]:
        return list(self._scope.names)

    def __reduce__(self) -> tuple[Any, ...]:
        assert self._scope.rebuild is not None
        return self._scope.rebuild()

    def __repr__(self) -> str:
        return f"<tndsl module {self._scope.source.name}: {', '.join(self._scope.names)}>"


class _Missing(Error, AttributeError):
    """Both, so that `hasattr` works on a module."""
