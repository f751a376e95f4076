"""einsum for anyons: a language and compiler for symmetric tensor networks.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so that `import tndsl`
and the command line start quickly.
"""

import os
import re
import sys
from types import ModuleType
from typing import Any

from tndsl import library as _library


def _exports() -> dict[str, str]:
    """The "module:name" of each line `from module import name as name` in the stub."""
    with open(os.path.join(os.path.dirname(__file__), "__init__.pyi"), encoding="utf-8") as stub:
        lines = re.findall(r"^from (\S+) import [(\s]*(\w+) as (\w+)", stub.read(), re.MULTILINE)
    return {public: f"{module}:{name}" for module, name, public in lines}


_PUBLIC = _library.FUNCTIONS | _exports()

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("tndsl")
    if name not in _PUBLIC:
        raise AttributeError(f"module 'tndsl' has no attribute {name!r}")
    globals()[name] = value = _library.resolve(_PUBLIC[name])
    return value


def __dir__() -> list[str]:
    return list(__all__)


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext tndsl` calls: it adds the `%%tn` cell magic."""
    _library.resolve("tndsl.api.notebook:load")(shell)


class _Package(ModuleType):
    """Importing the subpackage `tndsl.symmetry` must not replace the function `tn.symmetry`."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name in _PUBLIC and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        """Dask pickles the modules that a user's function refers to, and knows only plain ones."""
        return __import__, (self.__name__,)


sys.modules[__name__].__class__ = _Package
