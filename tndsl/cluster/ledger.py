"""The results file: a line of JSON per point, appended as it arrives."""

import json
import os
import stat
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

from tndsl.cluster.points import Grid, Point, key_of
from tndsl.storage.archive import check_version
from tndsl.storage.disk import replacing
from tndsl.support.errors import Error

VERSION = 1

Record = dict[str, Any]

_OPENING = b'{"params": {'
_UNTOUCHED = "the file is left as it is; name another for these results"


class Ledger:
    """Holds the file against other sweeps, and changes it only once every line is known to be this one's."""

    def __init__(self, path: Path, grid: Grid) -> None:
        self._path, self._grid = path, grid
        self.records: dict[str, Record] = {}  # by key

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
        stamp = {"version": VERSION, "program": self._grid.program}
        if point.files:
            stamp["read"] = {name: self._grid.files[name] for name in point.files}
        if folder:
            stamp["folder"] = folder
        record = self.records[key_of(point.params)] = {"params": point.params, **entry, "sweep": stamp}
        with self._blamed():
            self._file.write(_line(record))
            self._file.flush()
            os.fsync(self._file.fileno())
        return record

    def forget(self, is_unwanted: Callable[[str, Record], bool]) -> None:
        kept = {key: record for key, record in self.records.items() if not is_unwanted(key, record)}
        if len(kept) < len(self.records):
            if sys.platform == "win32":  # which replaces no file that is open
                self._file.close()
            with replacing(self._path) as file:
                file.writelines(map(_line, kept.values()))
            self._file.close()
            self.records = {}
            self.__enter__()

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
                self.records[key_of(record["params"])] = record
            start += len(line)
        if not line.endswith(b"\n"):
            self._file.write(b"\n")

    def _require_own(self, record: Any, number: int) -> None:
        match record:
            case {"params": dict(), "sweep": {"version": version} as stamp}:
                check_version("results format", version, VERSION)
            case _:
                raise Error(f"line {number} is not a point of a sweep", _UNTOUCHED)
        if ("results" in record) == ("error" in record) or not isinstance(stamp.get("read", {}), dict):
            raise Error(f"line {number} is not a point of a sweep", _UNTOUCHED)
        foreign = "it holds the results of a different program"
        if stamp.get("program") != self._grid.program:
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
