"""Reading NumPy's .npy format without trusting it."""

import warnings
from math import prod
from typing import IO

import numpy as np
from numpy.lib import format as npy

from tndsl.support.errors import Error
from tndsl.support.limits import require_memory

MAGIC = b"\x93NUMPY"
NUMERIC_KINDS = "biufc"


def read_array(file: IO[bytes], size: int) -> np.ndarray:
    """The numbers in a file of `size` bytes, in C order and the machine's byte order."""
    with warnings.catch_warnings(action="ignore"):  # NumPy remarks on the spelling of old headers
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, is_fortran, dtype = read_header(file)
    if dtype.hasobject:
        raise Error("it holds pickled Python objects, which are never loaded")
    if dtype.kind not in NUMERIC_KINDS:
        raise Error(f"it holds an array of {dtype}, not of numbers")
    needed, present = prod(shape) * dtype.itemsize, size - file.tell()
    if needed != present:
        raise Error(
            f"an array's shape calls for {needed} bytes, but {present} follow", "it is cut short or damaged"
        )
    require_memory(2 * needed, "the array")
    array = np.frombuffer(file.read(needed), dtype).reshape(shape, order="F" if is_fortran else "C")
    return array.astype(dtype.newbyteorder("="), order="C")
