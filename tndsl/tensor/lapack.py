"""Calling LAPACK routines that NumPy lacks, and whose wrappers in SciPy hold the interpreter lock.

While that lock is held, no other Python thread runs: not one that works on the next block, nor the one that
hears Ctrl-C, nor the heartbeat of a Dask worker. A call through ctypes releases it.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np


def call(name: str, *arguments: str | int | np.ndarray | None) -> int:
    """Call a routine with all its arguments but the last, `info`, whose value is returned.

    Arrays are read and written in place, so they must be in Fortran's order and of the routine's dtype.
    """
    info = _integer_type()(0)
    _routine(name)(*map(_reference, arguments), ctypes.byref(info))
    return int(info.value)


def integers(count: int, value: int = 0) -> np.ndarray:
    """An array of LAPACK's integers."""
    return np.full(count, value, _integer_type())


def _reference(argument: str | int | np.ndarray | None) -> Any:
    if isinstance(argument, np.ndarray):
        return ctypes.c_void_p(argument.ctypes.data)
    if isinstance(argument, int):
        return ctypes.byref(_integer_type()(argument))
    return argument and argument.encode()


@cache
def _integer_type() -> Any:
    """SciPy may be built with integers of 32 or of 64 bits. See how many the version number overwrites."""
    version = np.full((3, 2), -1, np.int32)
    _routine("ilaver")(*[ctypes.c_void_p(part.ctypes.data) for part in version])
    return ctypes.c_int32 if version[0, 1] == -1 else ctypes.c_int64


@cache
def _routine(name: str) -> Any:
    from scipy.linalg import cython_lapack

    capsule, api = cython_lapack.__pyx_capi__[name], ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    return ctypes.CFUNCTYPE(None)(address_of(capsule, name_of(capsule)))
