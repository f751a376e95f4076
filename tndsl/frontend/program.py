"""A program: a source with its files, which can be run, loaded as a module, or surveyed."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tndsl.errors import Error, Source, did_you_mean
from tndsl.frontend.engine import Application, Engine, Survey
from tndsl.frontend.files import Files
from tndsl.frontend.scope import Module, Scope
from tndsl.frontend.statements import Execution, Printer
from tndsl.frontend.values import from_python
from tndsl.syntax import tree
from tndsl.syntax.parser import parse_program, source_of


@dataclass
class Program:
    """A parsed source, and the files that it reaches from its folder."""

    source: Source
    folder: Path = Path()
    files: Files = field(default_factory=Files)

    def __post_init__(self) -> None:
        self.statements = parse_program(self.source)
        self.params = [s.name.name for s in self.statements if isinstance(s, tree.Param)]
        self.inputs = [s.name.name for s in self.statements if isinstance(s, tree.Tensor) and s.value is None]

    @staticmethod
    def read(source: "str | os.PathLike[str]", files: Files | None = None) -> "Program":
        """From source text, or from a path object."""
        files = files or Files()
        if isinstance(source, os.PathLike):
            path = Path(source)
            return Program(source_of(files.text(path), str(path)), path.parent, files)
        return Program(source_of(source), Path(), files)

    def require_settable(self, names: Mapping[str, Any], settable: list[str], what: str) -> None:
        for name in names:
            if name not in settable:
                listed = f"it has: {', '.join(settable)}" if settable else "it has none"
                raise Error(
                    f"{self.source.name} has no {what} `{name}`", *did_you_mean(name, settable), listed
                )

    def execute(self, given: Mapping[str, Any], engine: Engine, printer: Printer | None = None) -> Scope:
        """Run every statement; without a printer, `print` and `save` are passed over.

        `given` holds params (values or Settings), inputs (tensors, arrays or Paths), and further names.
        """
        scope = Scope(self.source, self.folder, self.files)
        folder = Path(os.path.abspath(self.folder))
        scope.rebuild = lambda: (_rebuilt, (self.source, folder, self.files.bundle(), given))
        settable = {*self.params, *self.inputs}
        scope.names.update(
            {name: from_python(value) for name, value in given.items() if name not in settable}
        )
        Execution(scope, engine, given, printer, {}, (os.path.abspath(self.source.name),)).run(
            self.statements
        )
        return scope

    def run(self, given: Mapping[str, Any], engine: Engine | None = None) -> dict[str, Any]:
        """The value of each printed expression, under its source text."""
        self.require_settable(given, self.params + self.inputs, "param or input")
        results: dict[str, Any] = {}
        self.execute(given, engine or Engine(), results.update)
        return results

    def survey(self, given: Mapping[str, Any], planner: Engine | None = None) -> list[Application]:
        """Check the program without computing, and list the distinct contractions whose spaces it fixes."""
        engine = Survey(planner)
        self.execute(given, engine, lambda printed: None)
        return list(engine.applications.values())


def _rebuilt(source: Source, folder: Path, bundle: Mapping[str, bytes], given: Mapping[str, Any]) -> Module:
    return Module(Program(source, folder, Files(bundle)).execute(given, Engine()))
