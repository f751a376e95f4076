"""What travels to a worker, and how a point runs there."""

import hashlib
import os
import shutil
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from tndsl.cluster.points import Point
from tndsl.compiler import Options
from tndsl.language.interpreter.file_access import Files
from tndsl.language.interpreter.notices import reporting_warnings
from tndsl.language.programs.plans import Identity, StoredPlan
from tndsl.language.programs.script import Script
from tndsl.language.values.output import as_json
from tndsl.support.errors import Error, Source
from tndsl.support.threads import set_threads


@dataclass(frozen=True)
class Outcome:
    entry: Mapping[str, Any]  # {"results": …} or {"error": …}, perhaps with "warnings"
    files: Mapping[str, bytes] = field(default_factory=dict)  # that the worker could not put in place


@dataclass(frozen=True)
class Job:
    """What all points share. Its paths are those of the machine that started the sweep."""

    source: Source
    folder: Path
    options: Options | None
    plans: Mapping[Identity, StoredPlan] | None
    fixed: Mapping[str, Any]
    token: Path  # a file beside the points' folders: a worker that sees it shares their file system
    origin: str = field(default_factory=socket.gethostname)

    def __call__(self, point: Point) -> Outcome:
        if "TNDSL_THREADS" not in os.environ:
            set_threads(1)  # the other cores belong to other points
        home = self.token.with_name(point.folder)
        if os.path.exists(self.token):
            return Outcome(self._run(point, home))
        scratch = _scratch(f"{self.origin}:{home}")
        entry = self._run(point, scratch)
        made = [path for path in scratch.rglob("*") if path.is_file() and not path.match(".tndsl-*.tmp")]
        files = {path.relative_to(scratch).as_posix(): path.read_bytes() for path in made}
        shutil.rmtree(scratch, ignore_errors=True)
        return Outcome(entry, files)

    def _run(self, point: Point, home: Path) -> dict[str, Any]:
        files = PointFiles(point.files)
        files.home = home
        warnings: list[str] = []
        entry: dict[str, Any]
        try:
            with reporting_warnings(lambda text: warnings.append(text.removeprefix("warning: "))):
                script = Script(self.source, self.folder, files, {}, self.options, self.plans)
                entry = {"results": as_json(script.run({**self.fixed, **point.values}))}
        except Error as error:
            entry = {"error": str(error)}
        except Exception as error:  # whatever it is, the other points go on
            entry = {"error": f"{type(error).__name__}: {error}"}
        finally:
            files.clear()
        return entry | {"warnings": warnings} if warnings else entry


class PointFiles(Files):
    """A point reads what came with it or what it wrote, and writes only inside its `home`."""

    home: Path

    def destination(self, path: Path) -> Path:
        super().destination(path)
        own = self._own(path)
        try:
            own.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Error(f"cannot make the folder {own.parent}: {error.strerror}") from None
        return own

    def clear(self) -> None:
        """Remove what was unpacked now: a worker lives long, and its cache may keep this object."""
        if scratch := vars(self).get("_scratch"):
            shutil.rmtree(scratch, ignore_errors=True)

    def _on_disk(self, path: Path) -> Path:
        if not self.was_written(path):
            raise Error(f"there is no file {path}")
        return self._own(path)

    def _own(self, path: Path) -> Path:
        """A name that leads out of the program's folder is kept inside, with `__` for each step out."""
        name = PurePath(os.path.normpath(self._name(path)))
        return self.home.joinpath(*("__" if part in ("..", name.anchor) else part for part in name.parts))


def _scratch(owner: str) -> Path:
    """Beside the worker's own folder, which ends with it, so that its successor finds the checkpoints."""
    from distributed import get_worker

    digest = hashlib.sha256(os.fsencode(owner)).hexdigest()[:32]
    return Path(get_worker().local_directory).with_name(f"tndsl-{digest}")
