"""Keep compiled kernels on disk, such that a bad cache costs a recompile and nothing else.

Numba's own store has an index that points to numbered files. The two can fall out of step, when a write
fails or two processes write at once, and then it serves the wrong code. It also watches only the file that
defines a kernel, and not those that the kernel inlines. So Numba chooses the folder and serialises the code,
and here each compiled kernel is one file that is named by all that decides it, carries a checksum, and
appears whole or not at all.
"""

import gc
import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize

# Kernels allocate nothing, so they need no reference counts; they may fuse a multiplication and an addition.
OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}

GARBAGE_THRESHOLD = 100_000  # at Python's own, collections take a tenth of the time of compiling

_IMPORT = re.compile(rb"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cached_kernel(function: Callable[..., Any]) -> Any:
    """Compile a function at its first call with each set of types, or load it from the cache."""
    return _with_cache(numba.njit(**OPTIONS)(function), function)


def cached_callback(function: Callable[..., Any], signature: Any, variant: str) -> Any:
    """Compile a function now, or load it, as a C function. Keep the result for as long as its `address`.

    `variant` tells apart the closures of one function. Numba might give them one symbol otherwise, and then
    the first that is loaded would serve all.
    """
    from numba.core.ccallback import CFunc

    function.__qualname__ = f"{function.__name__}_{variant}"
    callback = _with_cache(CFunc(function, (signature.args, signature.return_type), {}, OPTIONS), function)
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], GARBAGE_THRESHOLD))
    try:
        callback.compile()
    finally:
        gc.set_threshold(*thresholds)
    return callback


def _with_cache(compiled: Any, function: Callable[..., Any]) -> Any:
    with suppress(RuntimeError, OSError):  # no folder can be written, or the sources cannot be read
        compiled._cache = KernelCache(function)
    return compiled


def source_digest(module_name: str) -> str:
    """A digest of the source of a module, and of all in its package that it imports, however indirectly."""
    package = module_name.partition(".")[0]
    digest, names = hashlib.sha256(), [module_name]
    for name in names:  # which grows meanwhile
        source = Path(getattr(sys.modules.get(name), "__file__", None) or "").read_bytes()
        digest.update(hashlib.sha256(source).digest())
        for home, members, whole in _IMPORT.findall(source):
            imported = (home or whole).decode()
            submodules = [f"{imported}.{member.decode()}" for member in re.findall(rb"\w+", members)]
            for other in (imported, *submodules):
                if other.partition(".")[0] == package and other in sys.modules and other not in names:
                    names.append(other)
    return digest.hexdigest()[:16]


class KernelCache(caching.FunctionCache):
    """Stands in for Numba's cache of one function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._cache_file = KernelFiles(Path(self.cache_path), name, source_digest(function.__module__))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class KernelFiles:
    """The files of one function, each called NAME-SOURCES-VARIANT.kernel.

    Numba's `key` holds the types of the arguments, the processor with its features, and the values in the
    function's closure. The variant is a digest of that, and of the versions and settings of the compiler.
    """

    def __init__(self, folder: Path, name: str, sources: str) -> None:
        self.folder = folder
        self.name = name
        self.sources = sources

    def load(self, key: Any) -> Any:
        path = self._path(key)
        content = path.read_bytes()
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(payload) if checksum == _checksum(path, payload) else None

    def save(self, key: Any, data: Any) -> None:
        for old in self.folder.glob(f"{self.name}-*"):
            if not old.name.startswith(f"{self.name}-{self.sources}-"):
                with suppress(OSError):
                    old.unlink()
        path, payload = self._path(key), serialize.dumps(data)
        unfinished = path.with_suffix(f".{uuid.uuid4().hex[:12]}")
        try:
            unfinished.write_bytes(_checksum(path, payload) + payload)
            os.replace(unfinished, path)
        finally:
            unfinished.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self.folder.glob(f"{self.name}-*"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [getattr(numba.config, name, None) for name in ("OPT", "LOOP_VECTORIZE", "BOUNDSCHECK")]
        variant = hashlib.sha256(repr((key, versions, settings)).encode()).hexdigest()[:24]
        return self.folder / f"{self.name}-{self.sources}-{variant}.kernel"


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the file's name too, so that one kernel's file cannot pass for another's."""
    return hashlib.sha256(path.name.encode() + payload).digest()
