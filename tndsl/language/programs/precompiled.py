"""A `.tnc` file: a program with the files that it reads, and the plans of its contractions."""

import os
import posixpath
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.language.engine.compilation import make_options
from tndsl.language.engine.engines import Application
from tndsl.language.interpreter.file_access import Files
from tndsl.language.programs import plans
from tndsl.language.programs.statements import Setting
from tndsl.language.syntax.parser import source_of
from tndsl.storage.archive import check_version, read_archive
from tndsl.storage.disk import reading
from tndsl.storage.encoding import decode
from tndsl.storage.saving import write_value
from tndsl.support.errors import AccuracyWarning, Error, Source

if TYPE_CHECKING:
    from tndsl.compiler import Compiled, Options

FORMAT, VERSION = "program", 3


@dataclass(frozen=True)
class Precompiled:
    source: Source
    files: Files
    settings: Mapping[str, Setting]
    options: "Options | None"
    plans: Mapping[plans.Identity, plans.StoredPlan] | None  # None if another release laid them out


def write(
    path: Path,
    source: Source,
    files: Files,
    settings: Mapping[str, Setting],
    options: "Options | None",
    planned: Sequence[tuple[Application, "Compiled"]],
) -> None:
    value = {
        "name": Path(source.name).name,
        "source": source.text,
        "files": {name: np.frombuffer(data, np.uint8) for name, data in files.bundle().items()},
        "settings": {name: setting.text for name, setting in settings.items()},
        "memory_limit": options and options.memory_limit,
        "optimizer": options and options.optimizer,
        "plan_version": plans.PLAN_VERSION,
        "plans": [stored for pair in planned if (stored := plans.to_stored(*pair))],
    }
    write_value(path, FORMAT, VERSION, value)


def read(path: Path) -> Precompiled:
    with reading(path) as file:
        archive = read_archive(file)
        if archive.format != FORMAT:
            raise Error(f"it holds the format {archive.format[:60]!r}, and is no compiled program")
        check_version("program format", archive.version, VERSION)
        value = decode(archive.content, archive.arrays)
        found = _checked(value)
        if archive.version == 1:
            _check_links(value["files"], path)
        return found


def _check_links(names: Iterable[str], path: Path) -> None:
    """Version 1 kept one file for `c.tn` and `lib/../c.tn`, which are two if `lib` was a symbolic link.

    It did not record whether that was so. Only the sources can tell, if they still lie beside it.
    """
    first_names: dict[str, str] = {}
    for name in names:
        first = first_names.setdefault(posixpath.normpath(name), name)
        if PurePosixPath(first) == PurePosixPath(name):
            continue
        one, other = (path.parent / os.path.expanduser(spelled) for spelled in (first, name))
        if not (os.path.exists(one) and os.path.exists(other)):
            message = (
                f"{path} holds one file for both {first} and {name}, which is wrong if a folder on the way "
                "was a symbolic link; to be sure, compile it again from its sources"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        elif not one.samefile(other):
            raise Error(
                f"it holds one file for both {first} and {name}, which a symbolic link makes two files",
                "compile it again from its sources",
            )


def _checked(value: Any) -> Precompiled:
    match value:
        case {
            "name": str(name),
            "source": str(text),
            "files": dict(files),
            "settings": dict(settings),
            "memory_limit": memory_limit,
            "optimizer": str() | None as optimizer,
            "plan_version": int(plan_version),
            "plans": stored,
        }:
            pass
        case _:
            raise Error("it lacks a part of a compiled program")
    if not all(isinstance(word, str) for word in (*files, *settings, *settings.values())):
        raise Error("the name of a file, or a setting, is not text")
    if not all(isinstance(data, np.ndarray) and data.dtype == np.uint8 for data in files.values()):
        raise Error("a file in it is not an array of bytes")
    if not all(map(_is_file_name, (name, *files))):
        raise Error("it holds an impossible file name")
    return Precompiled(
        source_of(text, name),
        Files({name: data.tobytes() for name, data in files.items()}, start=os.getcwd()),
        {name: Setting(text) for name, text in settings.items()},
        make_options(memory_limit, optimizer),
        dict(map(plans.from_stored, stored)) if plan_version == plans.PLAN_VERSION else None,
    )


def _is_file_name(name: str) -> bool:
    return bool(name) and b"\0" not in name.encode(errors="surrogateescape")
