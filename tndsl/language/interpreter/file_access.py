"""Every file that a program reads or writes passes through here, so that it can travel with them.

A file is known in three ways:

- its *path* on this machine;
- its *name*, which holds on any machine: the way to it from the first program's folder, as the sources
  spell it, such as `lib/../c.tn`;
- its *identity*, which all names of one file share. This is the name with each `folder/..` cancelled, unless
  a symbolic link makes that another file, or leads to a file that is known by another name already.

A bundle holds the contents of each name. Where the identity is not the cancelled name, it also holds the
identity, under the name followed by `/`. So a bundle means the same wherever it is opened.
"""

import os
import posixpath
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from tndsl.support import limits
from tndsl.support.errors import Error
from tndsl.support.text import decode, read_text


class _OnDisk(NamedTuple):
    """A file that was read from the disk, and its size and time of change then."""

    path: Path
    stamp: tuple[int, int] | None


class Files:
    """Finds and records files. Those in `bundle`, from an earlier `bundle()`, stand in for the disk.

    Relative paths start from `start`, or from the working directory of the moment if that is None.
    """

    def __init__(self, bundle: Mapping[str, bytes] | None = None, start: str | None = None) -> None:
        self._given = dict(bundle or {})
        self._start = start
        self._links = {name[:-1]: os.fsdecode(to) for name, to in self._given.items() if name.endswith("/")}
        self._bundled = {
            self._links.get(name, posixpath.normpath(name)): data
            for name, data in self._given.items()
            if not name.endswith("/")
        }
        self._names: dict[Path, str] = {}  # of files
        self._folders: dict[Path, str] = {}  # the first is the first program's
        self._identities: dict[str, str] = {}  # by name
        self._places: dict[Path, str] = {}  # the identity of each real place on the disk
        self._read: dict[str, bytes | _OnDisk] = {}  # by identity
        self._unpacked: dict[str, Path] = {}
        self._sources: set[str] = set()  # the real paths of all that was read
        self.written: set[str] = set()  # real paths

    def locate(self, folder: Path, spelling: str) -> Path:
        """The path that a source in `folder` means by `spelling`."""
        path, folder_name = _path_in(folder, spelling), self._folders.setdefault(folder, "")
        is_absolute = os.path.isabs(os.path.expanduser(spelling))
        name = spelling if is_absolute else posixpath.join(folder_name, spelling)
        self._folders.setdefault(path.parent, posixpath.dirname(name))
        self._names[path] = name
        if name not in self._identities:
            self._identities[name] = self._identify(name, path)
        return path

    def identity(self, path: Path) -> str:
        """Equal for two paths that lead to one file. The first program's own file goes by its real path."""
        return self._identities[self._names[path]] if path in self._names else self._real(path)

    def text(self, path: Path) -> str:
        """The text of a .tn file."""
        if self._is_bundled(path):
            text = decode(self._bundled[self.identity(path)], str(path))
        else:
            text = read_text(self._on_disk(path), limit=4 * limits.MAX_SOURCE_CHARACTERS)
        self._record(path, text.encode())
        return text

    def source(self, path: Path) -> Path:
        """Where on the disk to read a category, a tensor or an array."""
        if self._is_bundled(path):
            self._record(path, self._bundled[self.identity(path)])
            return self._unpack(self.identity(path))
        found = self._on_disk(path)
        self._record(path, _OnDisk(found.absolute(), _stamp(found)))
        return found

    def is_ready(self, path: Path) -> bool:
        """Whether a check can read the file: it exists, and the program does not write it first."""
        if self.was_written(path):
            return False
        return self._is_bundled(path) or os.path.exists(self._anchored(path))

    def destination(self, path: Path) -> Path:
        """Where on the disk to save a value or to keep a checkpoint."""
        self.written.add(self._real(path))
        return self._anchored(path)

    def fresh(self) -> "Files":
        """The same bundle, with nothing read or written yet."""
        return Files(self._given, self._start)

    def was_read(self, path: Path) -> bool:
        return self._real(path) in self._sources

    def was_written(self, path: Path) -> bool:
        return self._real(path) in self.written

    def bundle(self, known: Mapping[str, bytes] = {}) -> dict[str, bytes]:
        """The contents of all that the sources read, by name. Those in `known` are not read again."""
        bundle = {}
        for name, identity in self._identities.items():
            read = self._read.get(identity)
            if isinstance(read, bytes) or (read is not None and read.stamp is not None):
                bundle[name] = known[name] if name in known else _contents(read)
                if identity != posixpath.normpath(name):
                    bundle[name + "/"] = os.fsencode(identity)
        return bundle

    def _identify(self, name: str, path: Path) -> str:
        cancelled = posixpath.normpath(name)
        if name in self._links:
            return self._links[name]
        if cancelled in self._bundled:
            return cancelled
        place, first_folder = self._place(path), next(iter(self._folders))
        is_cancelled_right = self._place(_path_in(first_folder, cancelled)) == place
        return self._places.setdefault(place, cancelled if is_cancelled_right else name)

    def _place(self, path: Path) -> Path:
        """Links to one file from two folders are two places, since its own imports start from there."""
        return Path(self._real(path.parent), path.name)

    def _real(self, path: Path) -> str:
        return os.path.realpath(self._anchored(path))

    def _anchored(self, path: Path) -> Path:
        return path if self._start in (None, os.getcwd()) else Path(self._start or "", path)

    def _name(self, path: Path) -> str:
        return self._names.get(path) or os.path.abspath(path)

    def _on_disk(self, path: Path) -> Path:
        return self._anchored(path)

    def _is_bundled(self, path: Path) -> bool:
        return self.identity(path) in self._bundled and not self.was_written(path)

    def _record(self, path: Path, read: bytes | _OnDisk) -> None:
        self._read[self.identity(path)] = read
        self._sources.add(self._real(path))

    def _unpack(self, identity: str) -> Path:
        if identity not in self._unpacked:
            try:
                path = Path(tempfile.mkdtemp(dir=self._scratch), Path(identity).name)
                path.write_bytes(self._bundled[identity])
            except (OSError, ValueError) as error:
                raise Error(f"cannot unpack {identity} into a temporary folder: {error}") from None
            self._unpacked[identity] = path
        return self._unpacked[identity]

    @cached_property
    def _scratch(self) -> str:
        folder = tempfile.mkdtemp(prefix="tndsl-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder


def _stamp(path: Path) -> tuple[int, int] | None:
    """None for what is no regular file, such as a pipe."""
    if not os.path.isfile(path):
        return None
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def _contents(read: bytes | _OnDisk) -> bytes:
    if isinstance(read, bytes):
        return read
    try:
        data = read.path.read_bytes()
    except OSError as error:
        raise Error(f"cannot read {error.filename}: {error.strerror}") from None
    if _stamp(read.path) != read.stamp:
        raise Error(f"{read.path} has changed since the program read it", "read the program again")
    return data


def _path_in(folder: Path, name: str) -> Path:
    if not name or "\0" in name:
        raise Error(f"{name!r} is not a possible file name")
    return folder / os.path.expanduser(name)
