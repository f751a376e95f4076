"""Saving and loading."""

import os
from typing import Any

from tndsl.storage import npy
from tndsl.storage.archive import Archive, check_version, read_archive, write_archive
from tndsl.storage.disk import PathLike, checked_path, reading
from tndsl.storage.encoding import decode, encode
from tndsl.storage.formats import stored_class
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

_OWN_VERSIONS = {"tensor": 1, "value": 1}


def save(value: Any, path: PathLike) -> None:
    """Store a value in a file.

    The file appears whole or not at all: if saving fails, an earlier file of that name is still there.

    Parameters
    ----------
    value
        A tensor, a solver's state, a space, a symmetry, an array, a number or a string, or lists, tuples
        and dicts of these.
    path
        The file's name, which by custom ends in .npz.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> t = tn.Tensor.identity([tn.Space(tn.symmetry("Ising"), {"sigma": 2})])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.npz")
    ...     tn.save({"gate": t, "step": 3}, path)
    ...     tn.load(path)["step"]
    3
    """
    checked_path(path)  # before the value, so that swapped arguments are named as such
    if hasattr(type(value), "_stored_format"):
        name, version = value._stored_format
        write_value(path, name, version, value._to_stored())
    else:
        name = "tensor" if isinstance(value, Tensor) else "value"
        write_value(path, name, _OWN_VERSIONS[name], value)


def load(path: PathLike) -> Any:
    """Read a file that `save` wrote, or a plain .npy array. Nothing in a file is ever run.

    Parameters
    ----------
    path
        The file's name.

    Returns
    -------
    object
        A new copy of the stored value. A file that is damaged, or from a newer release, raises `Error`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> t = tn.Tensor.identity([tn.Space(tn.symmetry("Ising"), {"sigma": 2})])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.npz")
    ...     tn.save(t, path)
    ...     (tn.load(path) - t).norm()
    0.0
    """
    with reading(path) as file:
        if file.read(len(npy.MAGIC)) == npy.MAGIC:
            file.seek(0)
            return npy.read_array(file, os.fstat(file.fileno()).st_size)
        archive = read_archive(file)
        if archive.format not in _OWN_VERSIONS:
            kind = stored_class(archive.format, archive.version)
            return kind._from_stored(decode(archive.content, archive.arrays), archive.version)
        check_version(f"{archive.format} format", archive.version, _OWN_VERSIONS[archive.format])
        value = decode(archive.content, archive.arrays)
        if archive.format == "tensor" and not isinstance(value, Tensor):
            raise Error("it is marked as a tensor but holds something else")
        return value


def write_value(path: PathLike, name: str, version: int, value: Any) -> None:
    """Store nested values under a format's name and version."""
    write_archive(path, Archive(name, version, *encode(value)))


def read_value(path: PathLike, name: str, newest: int) -> tuple[Any, int]:
    """The nested values and the version of a file that must be of the format `name`."""
    with reading(path) as file:
        archive = read_archive(file)
        if archive.format != name:
            raise Error(f"it holds the format {archive.format[:60]!r}, where {name!r} is needed")
        check_version(f"{name} format", archive.version, newest)
        return decode(archive.content, archive.arrays), archive.version
