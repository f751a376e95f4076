"""Every file that a program reads or writes passes through here, so that it can travel with them."""

import os
import posixpath
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Self

from tndsl.support import limits
from tndsl.support.errors import Error
from tndsl.support.text import decode, read_text


class Files:
    """Finds and records files. Those in `bundle`, from an earlier `bundle()`, stand in for the disk.

    A file has a path on this machine, and a name that holds on any: the way to it from the first program's
    folder, as the sources spell it.
    """

    def __init__(self, bundle: Mapping[str, bytes] | None = None) -> None:
        self._bundle = dict(bundle or {})
        self._read: dict[str, Path | bytes] = {}
        self._keys: dict[str, str] = {}  # by name
        self._folders: dict[Path, str] = {}  # their names
        self.written: set[str] = set()

    @classmethod
    def placed(cls, folder: Path, named: Mapping[str, bytes]) -> Self:
        """The files of an earlier `named()`, for a program that now lies in `folder`."""
        return cls({_key(_path_in(folder, name)): data for name, data in named.items()})

    def locate(self, folder: Path, spelling: str) -> Path:
        """The path that a source in `folder` means by `spelling`."""
        path, start = _path_in(folder, spelling), self._folders.setdefault(folder, "")
        name = spelling if os.path.isabs(os.path.expanduser(spelling)) else posixpath.join(start, spelling)
        self._folders.setdefault(path.parent, posixpath.dirname(name))
        self._keys[name] = _key(path)
        return path

    def text(self, path: Path) -> str:
        """The text of a .tn file."""
        key = _key(path)
        if key in self._bundle:
            text = decode(self._bundle[key], str(path))
        else:
            text = read_text(self._on_disk(path), limit=4 * limits.MAX_SOURCE_CHARACTERS)
        self._read[key] = text.encode()
        return text

    def source(self, path: Path) -> Path:
        """Where on the disk to read a category, a tensor or an array."""
        key = _key(path)
        self._read[key] = found = self._unpack(key) if key in self._bundle else self._on_disk(path)
        return found

    def is_ready(self, path: Path) -> bool:
        """Whether a check can read the file: it exists, and the program does not write it first."""
        return _key(path) not in self.written and (_key(path) in self._bundle or os.path.exists(path))

    def destination(self, path: Path) -> Path:
        """Where on the disk to save a value or to keep a checkpoint."""
        self._bundle.pop(_key(path), None)
        self.written.add(_key(path))
        return path

    def fresh(self) -> "Files":
        """The same bundle, with nothing read or written yet."""
        return Files(self._bundle)

    def was_read(self, path: Path) -> bool:
        return os.path.realpath(path) in map(os.path.realpath, self._read)

    def bundle(self) -> dict[str, bytes]:
        """The contents of all that was read, by absolute path. The standard library is not among it."""
        return {key: self._contents(key) for key in self._read}

    def named(self, known: Mapping[str, bytes] = {}) -> dict[str, bytes]:
        """The contents of all that the sources read, by name. Those in `known` are not read again."""
        return {
            name: known[name] if name in known else self._contents(key)
            for name, key in self._keys.items()
            if key in self._read and (isinstance(read := self._read[key], bytes) or os.path.isfile(read))
        }

    def _name(self, path: Path) -> str:
        return next((name for name, key in self._keys.items() if key == _key(path)), _key(path))

    def _on_disk(self, path: Path) -> Path:
        return path

    def _contents(self, key: str) -> bytes:
        try:
            return read if isinstance(read := self._read[key], bytes) else read.read_bytes()
        except OSError as error:
            raise Error(f"cannot read {error.filename}: {error.strerror}") from None

    def _unpack(self, key: str) -> Path:
        try:
            path = Path(tempfile.mkdtemp(dir=self._scratch), Path(key).name)
            path.write_bytes(self._bundle[key])
        except (OSError, ValueError) as error:
            raise Error(f"cannot unpack {key} into a temporary folder: {error}") from None
        return path

    @cached_property
    def _scratch(self) -> str:
        folder = tempfile.mkdtemp(prefix="tndsl-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder


def _key(path: Path) -> str:
    return os.path.abspath(path)


def _path_in(folder: Path, name: str) -> Path:
    if not name or "\0" in name:
        raise Error(f"{name!r} is not a possible file name")
    return folder / os.path.expanduser(name)
