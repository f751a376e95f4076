"""Every file that a program reads or writes passes through here, so that it can travel with them."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from tndsl import limits
from tndsl.errors import Error
from tndsl.text import decode, read_text


class Files:
    """Finds and records files. Those in `bundle`, from an earlier `bundle()`, stand in for the disk."""

    def __init__(self, bundle: Mapping[str, bytes] | None = None) -> None:
        self._bundle = dict(bundle or {})
        self._unpacked: tempfile.TemporaryDirectory[str] | None = None
        self._read: dict[str, Path | bytes] = {}

    def text(self, path: Path) -> str:
        """The text of a .tn file."""
        key = _key(path)
        if key in self._bundle:
            text = decode(self._bundle[key], str(path))
        else:
            text = read_text(path, limit=4 * limits.MAX_SOURCE_CHARACTERS)
        self._read[key] = text.encode()
        return text

    def source(self, path: Path) -> Path:
        """Where on the disk to read a category, a tensor or an array."""
        key = _key(path)
        if key in self._bundle:
            self._unpacked = self._unpacked or tempfile.TemporaryDirectory(prefix="tndsl-")
            path = Path(tempfile.mkdtemp(dir=self._unpacked.name), Path(key).name)
            path.write_bytes(self._bundle[key])
        self._read[key] = path
        return path

    def exists(self, path: Path) -> bool:
        return _key(path) in self._bundle or os.path.exists(path)

    def destination(self, path: Path) -> Path:
        """Where on the disk to save a value or to keep a checkpoint."""
        self._bundle.pop(_key(path), None)
        return path

    def bundle(self) -> dict[str, bytes]:
        """The contents of all that was read, by absolute path. The standard library is not among it."""
        try:
            return {
                key: read if isinstance(read, bytes) else read.read_bytes()
                for key, read in self._read.items()
            }
        except OSError as error:
            raise Error(f"cannot read {error.filename}: {error.strerror}") from None


def _key(path: Path) -> str:
    return os.path.abspath(path)


def path_in(folder: Path, name: str) -> Path:
    """The path that a file in `folder` means by `name`."""
    if not name or "\0" in name:
        raise Error(f"{name!r} is not a possible file name")
    return folder / os.path.expanduser(name)
