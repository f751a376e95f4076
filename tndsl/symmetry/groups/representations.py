"""The representations of a group: F and R are overlaps of its dense vertices."""

from abc import abstractmethod

import numpy as np

from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.category import ROUNDING


class Representations(Symmetry):
    """A subclass gives `fuse`, `dim` and `_vertices`."""

    braiding = Braiding.BOSONIC
    has_dense = True

    @abstractmethod
    def _vertices(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        """The isometries [m_a, m_b, m_c, μ] of a channel that exists. Callers do not change them."""

    def clebsch_gordan(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        if c not in self.fuse(a, b):
            return np.zeros((*(round(self.dim(x)) for x in (a, b, c)), 0))
        return self._vertices(a, b, c).copy()

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> np.ndarray:
        # By Schur's lemma every state of d gives the same overlap, so the first is enough.
        left = np.tensordot(self._vertices(a, b, e), self._vertices(e, c, d)[:, :, 0], (2, 0))
        right = np.tensordot(self._vertices(b, c, f), self._vertices(a, f, d)[:, :, 0], (2, 1))
        return tidy(np.einsum("abAcB,bcMaN->ABMN", left, right.conj()))

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        before, after = self._vertices(a, b, c)[:, :, 0], self._vertices(b, a, c)[:, :, 0]
        return tidy(np.einsum("abM,baN->MN", before, after.conj()))


def tidy(array: np.ndarray) -> np.ndarray:
    """Make the zeros and ones exact, and the array real if it is so but for rounding."""
    if np.iscomplexobj(array):
        real, imaginary = tidy(array.real), tidy(array.imag)
        return real + 1j * imaginary if imaginary.any() else real
    whole = array.round() + 0.0  # adding zero removes -0
    return np.where(abs(array - whole) < 10 * ROUNDING, whole, array)
