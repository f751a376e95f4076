"""The container of every stored format: a zip of arrays and a JSON header, sealed with a checksum.

The zip's comment, which ends the file, is `tndsl sha256:` and then the SHA-256 of every byte before the
digest. The seal is checked first, so a damaged file reaches no parser.
"""

import hashlib
import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO, NoReturn

import numpy as np

from tndsl.storage.disk import PathLike, replacing
from tndsl.storage.npy import read_array
from tndsl.support.errors import Error
from tndsl.support.limits import MAX_HEADER_BYTES, require_memory

CONTAINER_VERSION = 1
_HEADER = "header.json"
_SEAL = b"tndsl sha256:"
_DIGEST_LENGTH = 64
_ZIP_MAGIC = b"PK\x03\x04"
_FIRST_NAME = slice(30, 30 + len(_HEADER))  # where a zip names its first member


@dataclass(frozen=True)
class Archive:
    format: str
    version: int
    content: Any  # what JSON can hold
    arrays: Mapping[str, np.ndarray]


def write_archive(path: PathLike, archive: Archive) -> None:
    """Equal contents give equal bytes: no member carries a date."""
    fields = {"format": archive.format, "version": archive.version, "content": archive.content}
    header = json.dumps({"container": CONTAINER_VERSION, **fields}, allow_nan=False).encode()
    if len(header) > MAX_HEADER_BYTES:
        raise Error(f"cannot write {path}: its header would pass the limit of {MAX_HEADER_BYTES >> 20} MiB")
    with replacing(path) as file:
        with zipfile.ZipFile(file, "w") as container:
            container.writestr(_member(_HEADER), header)
            for name, array in archive.arrays.items():
                with container.open(
                    _member(f"{name}.npy"), "w", force_zip64=array.nbytes > 1 << 30
                ) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
            container.comment = _SEAL + bytes(_DIGEST_LENGTH)
        file.write(_digest(file))


def read_archive(file: BinaryIO) -> Archive:
    """Open `file` with `disk.reading`, which turns the parsers' own exceptions into Errors."""
    _check_seal(file)
    size = file.seek(0, os.SEEK_END)
    require_memory(2 * size, "the file")
    with zipfile.ZipFile(file) as container:
        members = container.infolist()
        # Stored members that add up to no more than the file cannot be a zip bomb.
        if (
            any(m.compress_type != zipfile.ZIP_STORED for m in members)
            or sum(m.file_size for m in members) > size
        ):
            raise Error("its members are compressed or overlap")
        names = container.namelist()
        if (
            names[:1] != [_HEADER]
            or len(set(names)) < len(names)
            or not all(n.endswith(".npy") for n in names[1:])
        ):
            raise Error(f"its members are not {_HEADER} followed by distinct arrays")
        header = _read_header(container, members[0])
        arrays = {}
        for member in members[1:]:
            with container.open(member) as stream:
                arrays[member.filename.removesuffix(".npy")] = read_array(stream, member.file_size)
    return Archive(header["format"], header["version"], header["content"], arrays)


def check_version(what: str, version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise Error(f"the version of its {what} is not a positive whole number")
    if version > newest:
        raise Error(
            f"its {what} has version {version}, and this release reads up to version {newest}",
            "a newer tndsl wrote it; upgrade to open it",
        )


def _member(name: str) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name)
    member.external_attr = 0o644 << 16
    return member


def _digest(file: BinaryIO) -> bytes:
    """The checksum of all but the file's last bytes, which hold it; the file is left at their start."""
    remaining = file.seek(0, os.SEEK_END) - _DIGEST_LENGTH
    file.seek(0)
    checksum = hashlib.sha256()
    while remaining > 0 and (chunk := file.read(min(remaining, 1 << 20))):
        checksum.update(chunk)
        remaining -= len(chunk)
    return checksum.hexdigest().encode()


def _check_seal(file: BinaryIO) -> None:
    file.seek(0)
    start = file.read(_FIRST_NAME.stop)
    file.seek(max(0, file.seek(0, os.SEEK_END) - len(_SEAL) - _DIGEST_LENGTH))
    seal = file.read()
    if seal.startswith(_SEAL):
        if seal != _SEAL + _digest(file):
            raise Error("its checksum does not match: it has been damaged or altered")
    elif not start:
        raise Error("it is empty")
    elif not start.startswith(_ZIP_MAGIC):
        raise Error("it is neither a file that tndsl saved nor a .npy array")
    elif _HEADER.encode().startswith(start[_FIRST_NAME]):
        raise Error("its checksum is missing: it has been cut short or altered")
    else:
        raise Error(
            "it is a zip archive that tndsl did not write", "save a plain array with numpy.save, as .npy"
        )


def _read_header(container: zipfile.ZipFile, member: zipfile.ZipInfo) -> dict[str, Any]:
    if member.file_size > MAX_HEADER_BYTES:
        raise Error(f"its header passes the limit of {MAX_HEADER_BYTES >> 20} MiB")
    require_memory(32 * member.file_size, "its header")  # as Python objects
    header = json.loads(container.read(member), parse_constant=_no_constant)
    if not isinstance(header, dict):
        raise Error("its header is not a JSON object")
    check_version("container", header.get("container"), CONTAINER_VERSION)
    if not isinstance(header.get("format"), str) or not {"version", "content"} <= header.keys():
        raise Error("its header lacks a format, a version or the content")
    return header


def _no_constant(name: str) -> NoReturn:
    raise Error(f"its header holds {name}, which is not JSON")
