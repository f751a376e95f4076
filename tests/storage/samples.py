"""Values to store, and files that carry a valid checksum whatever else is wrong with them."""

import hashlib
import io
import zipfile
from pathlib import Path

import numpy as np

from tndsl.symmetry import Fibonacci, Symmetry
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

FIXTURES = Path(__file__).parent / "fixtures"


class Semion(Symmetry):
    charges = ("e", "s")

    def fuse(self, a, b):
        return {"e" if a == b else "s": 1}

    def f_symbol(self, a, b, c, d, e, f):
        return -1 if a == b == c == "s" else 1

    def r_symbol(self, a, b, c):
        return 1j if a == b == "s" else 1


def counting(outputs, inputs, unit=1):
    """The entries of each block count up, row by row."""
    shapes = {charge: block.shape for charge, block in Tensor.zeros(outputs, inputs).blocks.items()}
    blocks = {charge: unit * np.arange(1, m * n + 1).reshape(m, n) for charge, (m, n) in shapes.items()}
    return Tensor.from_blocks(outputs, inputs, blocks)


def fibonacci_tensor():
    v = Space(Fibonacci(), {"tau": 2, 1: 1})
    return counting([v, v.dual, v], [v])


def semion_tensor():
    v = Space(Semion(), {"e": 1, "s": 2})
    return counting([v, v], [v.dual], 1 + 2j)


def assorted_values():
    return {"energy": -0.5, ("a", 1): [None, True, 2j, 10**400], "site": Space(Fibonacci(), {"tau": 1}).dual}


def same(a, b):
    spaces = [[leg._key for leg in t.outputs + t.inputs] for t in (a, b)]
    return spaces[0] == spaces[1] and a.dtype == b.dtype and (a - b).norm() == 0


def members(path):
    with zipfile.ZipFile(path) as container:
        return {name: container.read(name) for name in container.namelist()}


def sealed(contents, compression=zipfile.ZIP_STORED):
    """A container made as docs/formats.md says, without the package's writer."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as container:
        for name, data in contents.items():
            container.writestr(zipfile.ZipInfo(name), data, compression)
        container.comment = b"tndsl sha256:" + bytes(64)
    return resealed(buffer.getvalue())


def resealed(data):
    return data[:-64] + hashlib.sha256(data[:-64]).hexdigest().encode()


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()
