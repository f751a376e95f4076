"""The sum of B Jⁿ b over all n, for real linear maps B and J of which one call gives both images.

Its terms fall off with the correlation length ξ, so the last of them understates the rest by a factor ξ.
GMRES solves (1 - J) x = b in far fewer calls, and knows its residual. The sum B x is put together from the
images of the Krylov vectors.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Images = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # from v to B v and J v

_WIDTH, _CYCLES = 30, 4  # the Krylov vectors that are held at once, and how often they are begun anew
_FEWEST = 2  # vectors, before the estimate counts


class Sum(NamedTuple):
    value: np.ndarray
    error: float  # an estimate: the residual, times the most that B (1 - J)⁻¹ was seen to stretch a vector


def summed(images: Images, b: np.ndarray, size: int, accuracy: float) -> Sum:
    """The first sum that is within `accuracy`, or else the best. `size` is that of an image under B."""
    best, earlier, gain = Sum(np.zeros(size), np.inf), np.zeros(size), 0.0
    basis, seen = np.empty((_WIDTH + 1, len(b))), np.empty((_WIDTH, size))
    for _ in range(_CYCLES):
        if not (length := np.linalg.norm(b)):
            return Sum(earlier, 0.0)
        basis[0], hessenberg, before = b / length, np.zeros((_WIDTH + 1, _WIDTH)), best.error
        for k in range(1, _WIDTH + 1):
            seen[k - 1], image = images(basis[k - 1])
            basis[k] = basis[k - 1] - image
            if not np.isfinite(basis[k] @ basis[k] + seen[k - 1] @ seen[k - 1]):
                return best
            for _ in range(2):
                overlaps = basis[:k] @ basis[k]
                basis[k] -= overlaps @ basis[:k]
                hessenberg[:k, k - 1] += overlaps
            hessenberg[k, k - 1] = rest = np.linalg.norm(basis[k])
            basis[k] /= rest or 1
            inverse = np.linalg.pinv(hessenberg[: k + 1, :k])
            solution = length * inverse[:, 0]
            residual = length * np.eye(k + 1)[0] - hessenberg[: k + 1, :k] @ solution
            gain = max(gain, float(np.linalg.norm(inverse.T @ seen[:k], 2)))
            found = Sum(earlier + solution @ seen[:k], gain * float(np.linalg.norm(residual)))
            if (k >= _FEWEST or not rest) and found.error <= best.error:
                best = found
            if best.error <= accuracy:
                return best
        if not best.error < before / 2:
            break
        earlier, b = found.value, residual @ basis
    return best
