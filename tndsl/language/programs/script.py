"""A script: a source with its files, which can be run, loaded as a module, surveyed or precompiled."""

import os
import random
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.language.engine.compilation import default_options
from tndsl.language.engine.engines import Application, Engine, Survey
from tndsl.language.interpreter.file_access import Files
from tndsl.language.interpreter.scope import Module, Scope
from tndsl.language.programs.lint import defined_names
from tndsl.language.programs.statements import Execution, Printer, Setting
from tndsl.language.syntax import tree
from tndsl.language.syntax.parser import parse_program, source_of
from tndsl.language.values.callables import as_argument, given_value
from tndsl.language.values.kinds import from_python
from tndsl.support.errors import Error, Source, did_you_mean

if TYPE_CHECKING:
    from tndsl.compiler import Options
    from tndsl.language.programs.plans import Identity, StoredPlan


@dataclass
class Script:
    """A parsed source, and the files that it reaches from its folder. A .tnc file brings the other fields."""

    source: Source
    folder: Path = Path()
    files: Files = field(default_factory=Files)
    settings: Mapping[str, Setting] = field(default_factory=dict)  # of params that are not given
    options: "Options | None" = None
    plans: "Mapping[Identity, StoredPlan] | None" = field(default_factory=dict)  # None if they are stale

    def __post_init__(self) -> None:
        self.statements = parse_program(self.source)
        self.params = [s.name.name for s in self.statements if isinstance(s, tree.Param)]
        self.inputs = [
            s.name.name for s in self.statements if isinstance(s, tree.TensorDeclaration) and s.value is None
        ]
        self.require_settable(self.settings, self.params, "param")

    @staticmethod
    def read(source: "str | os.PathLike[str]") -> "Script":
        """From source text, or from the path object of a .tn or .tnc file."""
        if not isinstance(source, os.PathLike):
            return Script(source_of(source))
        path, files = Path(source), Files(start=os.getcwd())
        if not _is_precompiled(path):
            return Script(source_of(files.text(path), str(path)), path.parent, files)
        from tndsl.language.programs import precompiled

        found = precompiled.read(path)
        return Script(found.source, path.parent, found.files, found.settings, found.options, found.plans)

    def with_options(self, options: "Options | None") -> "Script":
        """With these options where they say anything. Plans that were made with others are dropped."""
        if options is not None and self.options is not None:
            options = replace(self.options, **{name: value for name, value in vars(options).items() if value})
        return self if options in (None, self.options) else replace(self, options=options, plans={})

    def require_settable(self, names: Iterable[str], settable: list[str], what: str) -> None:
        for name in names:
            if name not in settable:
                listed = f"it has: {', '.join(settable)}" if settable else "it has none"
                raise Error(
                    f"{self.source.name} has no {what} `{name}`", *did_you_mean(name, settable), listed
                )

    def execute(
        self,
        given: Mapping[str, Any],
        engine: Engine | None = None,
        printer: Printer | None = None,
        names: dict[str, Any] | None = None,
        seed: int | None = None,
    ) -> Scope:
        """Run every statement; without a printer, `print` and `save` are passed over.

        `given` holds params (values or Settings), inputs (tensors, arrays or Paths), and further names.
        `names` receives what the statements define, as far as they get. `seed` stands behind every `random`
        that has none, so that a module is the same after a pickle.
        """
        given = {name: _snapshot(value) for name, value in {**self.settings, **given}.items()}
        seed = random.SystemRandom().getrandbits(128) if seed is None else seed
        names = {} if names is None else names
        scope = Scope(self.source, self.folder, self.files, names=names, seeds=random.Random(seed))
        folder = self.folder.absolute()

        def rebuild() -> tuple[Any, ...]:
            """An unused seed is left out, so that a sweep can know the module again by its pickle."""
            is_used = scope.seeds.getstate() != random.Random(seed).getstate()
            return _rebuilt, (self.source, folder, self.files.bundle(), given, seed if is_used else None)

        scope.rebuild = rebuild
        settable = {*self.params, *self.inputs}
        names.update(
            {name: given_value(name, value) for name, value in given.items() if name not in settable}
        )
        with self._engine(engine) as chosen:
            Execution(scope, chosen, given, printer, {}, ()).run(self.statements)
        return scope

    def run(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The value of each printed expression, under its source text."""
        self.require_usable(given)
        results: dict[str, Any] = {}
        self.execute(given, printer=results.update)
        return as_argument(results, exact=True)

    def require_usable(self, given: Mapping[str, Any]) -> None:
        """Each name must be a param, an input, or a function that the source uses and does not define."""
        settable = self.params + self.inputs
        functions = [name for name, value in given.items() if callable(value) and name not in settable]
        self.require_settable([name for name in given if name not in functions], settable, "param or input")
        if not functions:
            return
        used = {n.name for statement in self.statements for n in statement.walk() if isinstance(n, tree.Name)}
        defined = {name.name: name for statement in self.statements for name in defined_names(statement)}
        for name in functions:
            if name in defined:
                message = f"`{name}` is given from Python, but {self.source.name} defines it too"
                raise Error(message).at(defined[name].span)
            if name not in used:
                raise Error(f"{self.source.name} uses no function `{name}`", *did_you_mean(name, used))

    def survey(
        self, given: Mapping[str, Any], planner: Engine | None = None, names: dict[str, Any] | None = None
    ) -> list[Application]:
        """Check the program without computing, and list the distinct contractions whose spaces it fixes."""
        engine = Survey(planner)
        self.execute(given, engine, lambda printed: None, names)
        return list(engine.applications.values())

    @contextmanager
    def _engine(self, engine: Engine | None) -> Iterator[Engine]:
        if engine is not None:
            yield engine
            return
        with default_options(self.options):
            if self.plans:
                from tndsl.language.programs.plans import Planned

                yield Planned(self.plans, self.options)
            else:
                yield Engine(self.options)


def _is_precompiled(path: Path) -> bool:
    """By its name, or by the first bytes of a zip. A pipe is not looked into, as that would empty it."""
    with suppress(OSError, ValueError):
        if path.suffix.lower() != ".tnc" and path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"PK\x03\x04"
    return path.suffix.lower() == ".tnc"


def _snapshot(value: Any) -> Any:
    """A given value as it is now, whatever its owner does to it later."""
    return value.copy() if isinstance(value, np.ndarray) else from_python(value)


def _rebuilt(
    source: Source, folder: Path, bundle: Mapping[str, bytes], given: Mapping[str, Any], seed: int | None
) -> Module:
    return Module(Script(source, folder, Files(bundle)).execute(given, seed=seed))
