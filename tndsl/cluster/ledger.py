"""The results file: a line of JSON per point, appended as it arrives."""

import json
import os
import stat
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

from tndsl.cluster import first_version
from tndsl.cluster.points import Grid, Point
from tndsl.storage.archive import check_version
from tndsl.storage.disk import replacing
from tndsl.support.errors import Error

VERSION = 2

Record = dict[str, Any]

_OPENING = b'{"params": {'
_UNTOUCHED = "the file is left as it is; name another for these results"


class Ledger:
    """Holds the file against other sweeps, and changes it only once every line is known to be this one's."""

    def __init__(self, path: Path, grid: Grid) -> None:
        self._path, self._grid = path, grid
        self.lines: list[tuple[str | None, Record]] = []  # each with its point's key, if that is known
        self.records: dict[str, Record] = {}  # the last line of each key
        self._namesakes: dict[str, list[Point]] = defaultdict(list)  # the points that version 1 called alike
        for point in grid.points.values():
            self._namesakes[first_version.line_key(point.params)].append(point)

    def __enter__(self) -> Self:
        with self._blamed():
            self._file = _locked(self._path)
            try:
                self._read()
            except BaseException:
                self._file.close()
                raise
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(OSError):  # a full disk has been reported by `append`
            self._file.close()

    def append(self, point: Point, entry: Mapping[str, Any], folder: str | None) -> Record:
        stamp = {"version": VERSION, "program": self._grid.program, "point": point.key}
        if point.files:
            stamp["read"] = {name: self._grid.files[name] for name in point.files}
        if folder:
            stamp["folder"] = folder
        record = {"params": point.params, **entry, "sweep": stamp}
        self._add(point.key, record)
        with self._blamed():
            self._file.write(_line(record))
            self._file.flush()
            os.fsync(self._file.fileno())
        return record

    def forget_failures(self) -> None:
        """Remove the lines of this grid's points that failed."""
        kept = [record for key, record in self.lines if key not in self._grid.points or "error" not in record]
        if len(kept) < len(self.lines):
            if sys.platform == "win32":  # which replaces no file that is open
                self._file.close()
            with replacing(self._path) as file:
                file.writelines(map(_line, kept))
            self._file.close()
            self.lines, self.records = [], {}
            self.__enter__()

    def doubtful(self) -> int:
        """How many points have no line but one of version 1, which may be another point's."""
        unclaimed = {first_version.line_key(record["params"]) for key, record in self.lines if key is None}
        return sum(point.key not in self.records for name in unclaimed for point in self._namesakes[name])

    def _add(self, key: str | None, record: Record) -> None:
        self.lines.append((key, record))
        if key is not None:
            self.records[key] = record

    def _key(self, record: Record) -> str | None:
        if record["sweep"]["version"] > 1:
            return record["sweep"]["point"]
        match self._namesakes[first_version.line_key(record["params"])]:
            case [point] if point.first_folder is not None:
                return point.key
        return None

    def _read(self) -> None:
        self._file.seek(0)
        start, line = 0, b"\n"
        for number, line in enumerate(self._file, 1):
            try:
                record: Any = json.loads(line) if line.strip() else None
            except (ValueError, RecursionError):
                if _is_torn(line) and not self._file.read(1):
                    self._file.truncate(start)
                    return
                raise Error(f"line {number} is not JSON", _UNTOUCHED) from None
            if line.strip():
                self._require_own(record, number)
                self._add(self._key(record), record)
            start += len(line)
        if not line.endswith(b"\n"):
            self._file.write(b"\n")

    def _require_own(self, record: Any, number: int) -> None:
        match record:
            case {"params": dict(), "sweep": {"version": version} as stamp}:
                check_version("results format", version, VERSION)
            case _:
                raise Error(f"line {number} is not a point of a sweep", _UNTOUCHED)
        has_outcome = ("results" in record) != ("error" in record)
        has_key = version == 1 or isinstance(stamp.get("point"), str)
        if not (has_outcome and has_key and isinstance(stamp.get("read", {}), dict)):
            raise Error(f"line {number} is not a point of a sweep", _UNTOUCHED)
        foreign = "it holds the results of a different program"
        program = self._grid.first_program if version == 1 else self._grid.program
        if program is None or stamp.get("program") != program:
            raise Error(foreign, "the source, a param that is set or an input has changed", _UNTOUCHED)
        for name, digest in stamp.get("read", {}).items():
            if self._grid.files.get(name, digest) != digest:
                raise Error(foreign, f"{name} has changed", _UNTOUCHED)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Error as error:
            raise Error(f"cannot add to {self._path}: {error.message}", *error.notes) from None
        except OSError as error:
            raise Error(f"cannot add to {self._path}: {(error.strerror or str(error)).lower()}") from None


def _line(record: Record) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _is_torn(line: bytes) -> bool:
    """The beginning of a line of ours. After a power cut, zeros may stand for what was not yet written."""
    return _OPENING.startswith(line.rstrip(b"\0\r\n")[: len(_OPENING)])


def _locked(path: Path) -> BinaryIO:
    if path.exists() and not stat.S_ISREG(path.stat().st_mode):
        raise Error("it is a folder" if path.is_dir() else "it is not an ordinary file")
    file = path.open("a+b")
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise Error("another sweep is writing to it") from None
        except OSError:
            pass  # some clusters' file systems have no locks
    return file
