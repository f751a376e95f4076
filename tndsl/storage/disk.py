"""Opening files so that every failure is an Error and no half-written file is ever seen."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tndsl.support.errors import Error

PathLike = str | os.PathLike[str]


def checked_path(path: object) -> Path:
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(name, str):
        raise Error(f"a file is named by a string or a path, not by {type(path).__name__}")
    try:
        if name and b"\0" not in os.fsencode(name):
            return Path(os.path.expanduser(name))
    except UnicodeError:
        pass
    raise Error(f"{name!r} is not a file name")


@contextmanager
def reading(path: PathLike) -> Iterator[BinaryIO]:
    """An open file. Whatever goes wrong while it is read comes out as an Error that names it.

    The parsers of zip, JSON and .npy, and the classes that are rebuilt from them, meet bad input with
    exceptions of every kind, so none is singled out.
    """
    source = checked_path(path)
    try:
        if not stat.S_ISREG(source.stat().st_mode):  # a pipe or a device might never end
            raise Error("it is a folder" if source.is_dir() else "it is not an ordinary file")
        with source.open("rb") as file:
            yield file
    except Error as error:
        raise Error(f"cannot load {source}: {error.message}", *error.notes) from None
    except OSError as error:
        raise Error(f"cannot load {source}: {_cause(error)}") from None
    except MemoryError:
        raise Error(f"cannot load {source}: it does not fit in memory") from None
    except Exception as error:
        detail = f"{type(error).__name__}: {error}"[:200]
        raise Error(f"cannot load {source}: its contents are malformed", detail) from error


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` once it is whole and on the disk, or else vanishes."""
    named = checked_path(path)
    target = Path(os.path.realpath(named))  # write through a link, not over it
    draft = target.parent / f".tndsl-{os.urandom(8).hex()}.tmp"
    try:
        existing = target.stat().st_mode if target.exists() else None
        if existing is not None and not stat.S_ISREG(existing):
            cause = "it is a folder" if stat.S_ISDIR(existing) else "it is not an ordinary file"
            raise Error(f"cannot write {named}: {cause}")
        if existing is not None and not os.access(target, os.W_OK):
            raise Error(f"cannot write {named}: it is read-only")
        with draft.open("x+b") as file:
            if existing is not None:
                with suppress(OSError):  # some file systems have no permissions
                    draft.chmod(stat.S_IMODE(existing))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
        _sync_folder(target.parent)
    except FileNotFoundError:
        raise Error(f"cannot write {named}: the folder {target.parent} does not exist") from None
    except OSError as error:
        raise Error(f"cannot write {named}: {_cause(error)}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, where the system lets a folder be opened."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
