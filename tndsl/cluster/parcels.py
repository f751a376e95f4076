"""Work is sent as plain bytes, which a worker opens only once it is known to have the right tndsl.

Dask ends a worker that cannot unpickle its task. So all that Dask itself unpickles here is built-in values,
and functions that are defined inside other functions, which travel as code and import nothing until they run.
"""

import io
import pickle
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import cloudpickle

Parcel = tuple[bytes, ...]  # a pickle, and the long strings of bytes that it refers to

_LONG = 256


def pack(value: Any, pool: dict[bytes, bytes]) -> Parcel:
    """Parcels that are packed with one `pool` share their files and arrays, and do not each hold a copy."""
    pieces: list[bytes] = []

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: Any) -> int | None:
            if type(part) is not bytes or len(part) < _LONG:
                return None
            pieces.append(pool.setdefault(part, part))
            return len(pieces)

    file = io.BytesIO()
    Packer(file, protocol=4).dump(value)  # in this protocol, an array is pickled through its bytes
    return (file.getvalue(), *pieces)


def unpack(parcel: Parcel) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> bytes:
            return parcel[place]

    return Unpacker(io.BytesIO(parcel[0])).load()


def inspection() -> Callable[[], str | None]:
    """A function for workers to run. It says what is wrong with their tndsl, or returns None."""
    wanted, module = _own_version(), __name__

    def inspect_worker() -> str | None:
        from importlib import import_module, metadata, util

        if util.find_spec("tndsl") is None:
            return "has no tndsl"
        with suppress(metadata.PackageNotFoundError):
            if wanted is not None and (found := metadata.version("tndsl")) != wanted:
                return f"has tndsl {found}, and this machine has {wanted}"
        try:
            import_module(module)
        except Exception as error:
            return f"has a broken tndsl, or another build of it ({type(error).__name__}: {error})"
        return None

    return inspect_worker


def call(function: Parcel, argument: Parcel) -> Any:
    return unpack(function)(unpack(argument))


def guarded(module: str, name: str) -> Callable[..., tuple[tuple[str, str] | None, Any]]:
    """A task that calls a function of tndsl's.

    It gives `None, value`, or else `(address, fault), None` on a worker that is unfit.
    """
    inspect_worker = inspection()

    def run_task(*arguments: Any) -> tuple[tuple[str, str] | None, Any]:
        from importlib import import_module

        from distributed import get_worker

        if fault := inspect_worker():
            return (get_worker().address, fault), None
        return None, getattr(import_module(module), name)(*arguments)

    return run_task


def _own_version() -> str | None:
    """None in a checkout that is not installed."""
    try:
        return version("tndsl")
    except PackageNotFoundError:
        return None
