"""What tells one point, and one program, from another.

A digest depends on all that decides a result. The `params` of a results file cannot serve: their JSON shows
neither the tensors of a state nor the symmetry of a space.
"""

import hashlib
import io
import json
import math
import os
import sys
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from tndsl.language.programs.script import Script
from tndsl.language.programs.statements import Setting
from tndsl.language.syntax import tree
from tndsl.language.values.kinds import from_python, is_foreign_module, is_number
from tndsl.language.values.output import as_text
from tndsl.storage.encoding import encode
from tndsl.support.errors import Error
from tndsl.symmetry import identity
from tndsl.symmetry.base import Symmetry


def digest(data: str | bytes) -> str:
    return hashlib.sha256(data.encode(errors="surrogatepass") if isinstance(data, str) else data).hexdigest()[
        :16
    ]


def point_digest(values: Mapping[str, Any]) -> str:
    """Equal for equal values of the params, in whatever order they are named."""
    return digest(json.dumps({name: _contents(value) for name, value in values.items()}, sort_keys=True))


def program_digest(script: Script, fixed: Mapping[str, Any]) -> str:
    """Of the source, and of the params and inputs that all points share."""
    texts = string_params(script)
    spellings = {name: _spelling(from_python(value), name in texts) for name, value in fixed.items()}
    return digest(json.dumps([script.source.text, spellings], sort_keys=True))


def string_params(script: Script) -> set[str]:
    """The params whose default is a string. On the command line their values need no quotes."""
    return {
        statement.name.name
        for statement in script.statements
        if isinstance(statement, tree.Param)
        and isinstance(statement.value, tree.Literal)
        and isinstance(statement.value.value, str)
    }


def stored_form(value: Any) -> str:
    """All that `save` would write, with a digest for each array. It raises an Error where `save` would."""
    content, arrays = encode(value)
    return json.dumps([content, [(a.shape, a.dtype.str, digest(a.tobytes())) for a in arrays.values()]])


def _spelling(value: Any, is_string_param: bool) -> Any:
    """A value as a `.tn` file would spell it, so that `--set n=5` and `n=5` agree, and `n="5"` does not."""
    if isinstance(value, Setting):
        is_unquoted = is_string_param and not value.text.startswith('"')
        return f'"{value.text}"' if is_unquoted else value.text.strip()
    if isinstance(value, str | os.PathLike):
        return f'"{os.fspath(value)}"'
    if isinstance(value, bool):
        return as_text(value)
    return str(value) if is_number(value) else [_contents(value)]


def _contents(value: Any) -> Any:
    """JSON data that two values share only if they are equal. So 3 is 3.0, but 0.0 is not -0.0."""
    value = from_python(value)
    match value:
        case None | bool() | str():
            return value
        case float() if not math.isfinite(value) or (value == 0 and math.copysign(1, value) < 0):
            return {"float": str(value)}
        case int() | float() | Fraction():
            return {"ratio": [hex(part) for part in value.as_integer_ratio()]}
        case complex():
            return {"complex": [_contents(value.real), _contents(value.imag)]}
        case Setting():
            return {"setting": value.text}
        case os.PathLike():
            return {"path": os.fspath(value)}
    if type(value) in (list, tuple):
        return {type(value).__name__: [_contents(item) for item in value]}
    if type(value) is dict:
        return {"dict": [[_contents(key), _contents(item)] for key, item in value.items()]}
    try:
        return {"stored": stored_form(value)}
    except Error:
        return {"pickled": digest(_pickled(value))}


def _pickled(value: Any) -> bytes:
    """For what cannot be stored, such as a function. Equal values may differ here, and then run again."""
    import cloudpickle

    sources: set[bytes] = set()

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: Any) -> Any:
            """A pickle only names a class or an imported function, so something must stand for its code."""
            if isinstance(part, Symmetry) and not part._built_in:
                return type(part).__qualname__, identity.attributes(part), identity.symbols_digest(part)
            if isinstance(part, FunctionType | type | ModuleType):
                sources.add(_module_source(part))
            return None

    file = io.BytesIO()
    try:
        Pickler(file).dump(value)
    except Exception as error:
        raise Error(
            f"a value of type {type(value).__name__} cannot be sent to a worker", str(error)
        ) from None
    return b"".join([file.getvalue(), *sorted(sources)])


def _module_source(part: FunctionType | type | ModuleType) -> bytes:
    """The file that a user's function or class is imported from. Those of a script are pickled whole."""
    name = part.__name__ if isinstance(part, ModuleType) else str(part.__module__)
    if name == "__main__" or not is_foreign_module(name):
        return b""
    try:
        return Path(sys.modules[name].__file__ or "").read_bytes()
    except (KeyError, AttributeError, OSError):
        return b""
