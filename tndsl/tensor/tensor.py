"""The block-sparse tensor."""

import numpy as np

from tndsl.tensor.signature import Signature


class Tensor:
    """An immutable map from its inputs to its outputs: a matrix per total charge, in one flat buffer."""

    __slots__ = ("_address", "_data", "_signature")

    def __init__(self, signature: Signature, data: np.ndarray) -> None:
        """Wrap a contiguous float64 or complex128 vector, unchecked and uncopied."""
        self._signature = signature
        self._data = data
        self._address = 0  # of the data; filled in when a kernel first reads it
