"""The `%%tn` cell magic. IPython's namespace holds the names of both languages."""

import sys
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.api.evaluate import module
from tndsl.language.engine.engines import Engine
from tndsl.language.interpreter.evaluator import Evaluator
from tndsl.language.interpreter.file_access import Files
from tndsl.language.interpreter.names import built_in_names
from tndsl.language.interpreter.notices import reporting_warnings
from tndsl.language.interpreter.scope import Module, Scope
from tndsl.language.networks.network import Network
from tndsl.language.programs.lint import defined_names
from tndsl.language.programs.statements import Execution
from tndsl.language.syntax import tree
from tndsl.language.syntax.parser import parse_program, source_of
from tndsl.language.values.callables import as_argument, given_value
from tndsl.language.values.kinds import OPAQUE, Number, exact_key, from_python, is_result
from tndsl.language.values.output import as_line
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_LIST_ENTRIES
from tndsl.symmetry.base import Symmetry
from tndsl.symmetry.spelling import CONSTRUCTORS

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

    from tndsl.compiler import Options

_PLAIN = Number | str | list | tuple | dict | np.ndarray | np.generic
_REMEMBERED_CELLS = 100  # whose calls tell a picture the legs of a network's arguments
_ABSENT = object()


def load(shell: "InteractiveShell") -> None:
    notebook = Notebook(shell)

    def tn(line: str, cell: str) -> None:
        """Run a cell of tndsl. It sees Python's names, and Python sees those that it defines."""
        try:
            with reporting_warnings(lambda text: print(text, file=sys.stderr)):
                notebook.run(line, cell)
        except Error as error:
            raise CellError(error) from None

    shell.register_magic_function(tn, "cell")  # type: ignore[misc,arg-type,unused-ignore]


class CellError(Error):
    """Fails the cell, so that "run all" stops, but shows no traceback."""

    def __init__(self, error: Error) -> None:
        super().__init__(error.message, *error.notes)
        self.spans, self.frames = error.spans, error.frames

    def _render_traceback_(self) -> list[str]:
        return self.report().split("\n")


class Notebook:
    """The language's view of Python's names. `token` changes whenever one that a network mentions does."""

    def __init__(self, shell: "InteractiveShell") -> None:
        self.shell = shell
        self.names: dict[str, Any] = {}
        self.symmetry: Symmetry | None = None
        self.cells: deque[Scope] = deque(maxlen=_REMEMBERED_CELLS)
        self.watched: set[str] = set()
        self.token = object()
        self._seen: dict[str, Any] = {}  # the Python objects that `names` were read from

    def run(self, line: str, cell: str) -> None:
        if line.partition("#")[0].strip():
            raise Error("`%%tn` takes no arguments", "statements begin on the next line")
        # The line break stands for the line of the magic, so that lines count as they do in the editor.
        source = source_of("\n" + cell, f"<cell {self.shell.execution_count}>")
        statements = parse_program(source)
        namespace = self.shell.user_ns
        ours = {name for name, value in namespace.items() if _is_ours(value) and not name.startswith("_")}
        self._seen.clear()
        self.names.clear()
        if isinstance(namespace.get("symmetry"), Symmetry):
            self.symmetry = namespace["symmetry"]
        self.read({*ours, *self.watched, *(name for node in statements for name in _mentioned(node))})
        scope = Scope(source, Path(), Files(), self.symmetry, self.names)
        inputs = [
            s.name.name for s in statements if isinstance(s, tree.TensorDeclaration) and s.value is None
        ]
        given = {name: namespace[name] for name in inputs if name in namespace}
        imports = "\n".join(s.span.text for s in statements if isinstance(s, tree.Import))
        scope.rebuild = lambda: (_module, (imports, scope.symmetry, {}))  # all that an import's pickle needs
        self.cells.appendleft(scope)
        _CellExecution(self, scope, given).run(statements)

    def read(self, names: set[str]) -> None:
        """Take these names from Python. Its modules are no values, and its functions hide no built-in."""
        namespace = self.shell.user_ns
        for name in names:
            value = namespace.get(name, _ABSENT)
            if self._seen.get(name, self) is value and not self._was_edited(name, value):
                continue
            self._seen[name] = value
            self.names.pop(name, None)
            if _is_long(value):
                self.names[name] = value  # too long for a list, but `dense` takes it
            elif isinstance(value, _PLAIN) or _is_ours(value) or self._is_offered(name, value):
                self.names[name] = given_value(name, value)
            if name in self.watched:
                self.token = object()

    def _was_edited(self, name: str, value: Any) -> bool:
        """Whether a list or an array has been changed in place since it was read."""
        if not isinstance(value, list | tuple | dict | np.ndarray) or _is_long(value):
            return False
        return not _alike(from_python(value), from_python(self.names.get(name)))

    def _is_offered(self, name: str, value: Any) -> bool:
        """A user's function or its result, under a name that means nothing else to the language."""
        if not (callable(value) or is_result(value)) or name in self.shell.user_ns_hidden:
            return False
        return name not in built_in_names(self.symmetry) and name not in CONSTRUCTORS

    def write(self, name: str, value: Any) -> None:
        self.shell.user_ns[name] = self._seen[name] = as_argument(value, exact=True)
        if name in self.watched:
            self.token = object()


class _CellExecution(Execution):
    def __init__(self, notebook: Notebook, scope: Scope, given: dict[str, Any]) -> None:
        super().__init__(scope, Engine(), given, _show, {}, ())
        self._notebook = notebook

    def _define(self, name: tree.Name, value: Any, again: bool = False) -> None:
        super()._define(name, value, again)
        self._notebook.write(name.name, value)

    def _symmetry(self, node: tree.SymmetryDeclaration, evaluator: Evaluator) -> None:
        super()._symmetry(node, evaluator)
        for name in built_in_names(self.scope.symmetry):  # its charges, as `psi`, may be Python functions too
            if getattr(self.scope.names.get(name), "is_foreign", False):
                del self.scope.names[name]
        self._notebook.symmetry = self.scope.symmetry
        if isinstance(self._notebook.shell.user_ns.get("symmetry"), Symmetry | None):
            self._notebook.write("symmetry", self.scope.symmetry)

    def _network(self, node: tree.NetworkDeclaration, evaluator: Evaluator) -> None:
        self._define(node.name, _CellNetwork(self._notebook, node, self.scope))


class _CellNetwork(Network):
    """Sees the notebook's names as they are when it is called, as a Python function does."""

    def __init__(
        self,
        notebook: Notebook,
        node: tree.NetworkDeclaration,
        scope: Scope,
        options: "Options | None" = None,
    ) -> None:
        self._notebook = notebook
        super().__init__(node, scope, options)
        self._globals = _mentioned(node)
        notebook.watched |= self._globals

    @property
    def _token(self) -> object:
        self._notebook.read(self._notebook.watched)
        return self._own, self._notebook.token

    @_token.setter
    def _token(self, token: object) -> None:
        self._own = token

    def _with(self, options: "Options | None") -> Network:
        return _CellNetwork(self._notebook, self._node, self._scope, options)

    def _callers(self) -> Sequence[Scope]:
        self._notebook.read(self._notebook.watched)
        return self._notebook.cells

    def __reduce__(self) -> tuple[Any, ...]:
        self._notebook.read(self._globals)
        names = {name: value for name, value in self._scope.names.items() if name in self._globals}
        return _restored, (
            self._node.span.text,
            self._node.name.name,
            self._scope.symmetry,
            names,
            self._options,
        )


def _module(text: str, symmetry: Symmetry | None, names: dict[str, Any]) -> Module:
    if symmetry is None:
        return module(text, **names)
    return module(f"symmetry _notebook\n{text}", _notebook=symmetry, **names)


def _restored(
    text: str, name: str, symmetry: Symmetry | None, names: dict[str, Any], options: "Options | None"
) -> Network:
    network = getattr(_module(text, symmetry, names), name)
    return network if options is None else network._with(options)


def _mentioned(statement: tree.SyntaxNode) -> set[str]:
    """The names that a statement may look up."""
    defined = defined_names(statement)
    names = {node.name for node in statement.walk() if isinstance(node, tree.Name) and node not in defined}
    return names - {parameter.name for parameter in getattr(statement, "parameters", ())}


def _is_long(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.size > MAX_LIST_ENTRIES


def _alike(one: Any, other: Any) -> bool:
    if type(one) is dict and type(other) is dict:
        return _alike(list(one.items()), list(other.items()))
    if type(one) in (list, tuple) and type(one) is type(other):
        return len(one) == len(other) and all(map(_alike, one, other))
    return one is other or exact_key(one) == exact_key(other) != OPAQUE


def _is_ours(value: object) -> bool:
    return any(str(kind.__module__).startswith("tndsl.") for kind in type(value).__mro__)


def _show(printed: Sequence[tuple[str, Any]]) -> None:
    """Tensors as tables and networks as pictures; whatever lies between them as `print` has it."""
    from IPython.display import display

    plain: list[Any] = []
    for value in [*(value for _, value in printed), _ABSENT]:
        is_rich = hasattr(value, "_repr_html_") or hasattr(value, "_repr_svg_")
        if plain and (is_rich or value is _ABSENT):
            print(as_line(plain), flush=True)
            plain = []
        if is_rich:
            display(value)
        elif value is not _ABSENT:
            plain.append(value)
