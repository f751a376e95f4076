"""The tetrahedral group A4: the smallest group with a fusion multiplicity, 3 ⊗ 3 = 1 ⊕ ω ⊕ ω² ⊕ 3 ⊕ 3."""

import numpy as np

from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.groups.representations import Representations, tidy
from tndsl.symmetry.phases import phase

# The generators S² = T³ = (ST)³ = 1. Where T is diagonal and S is real, every vertex can be real.
_OMEGA = phase(1, 3)
GENERATORS: dict[Charge, tuple[np.ndarray, np.ndarray]] = {
    1: (np.eye(1), np.eye(1)),
    "omega": (np.eye(1), _OMEGA * np.eye(1)),
    "omega2": (np.eye(1), _OMEGA**2 * np.eye(1)),
    3: (2 / 3 - np.eye(3), np.diag([1, _OMEGA, _OMEGA**2])),
}


class A4(Representations):
    """The irreps 1, omega, omega2 and 3. Of the two vertices 3 → 3 ⊗ 3, the symmetric one is first."""

    charges = tuple(GENERATORS)

    @recomputed
    def named_charges(self) -> dict[str, Charge]:
        return {"omega": "omega", "omega2": "omega2", "ω": "omega", "ω2": "omega2"}

    @derived
    def _rules(self) -> dict[tuple[Charge, Charge], dict[Charge, int]]:
        return {
            (a, b): {c: count for c in GENERATORS if (count := _vertices(a, b, c).shape[-1])}
            for a in GENERATORS
            for b in GENERATORS
        }

    def fuse(self, a: Charge, b: Charge) -> dict[Charge, int]:
        return self._rules[a, b].copy()

    def _vertices(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        return _vertices(a, b, c)


@cached(size=lambda elements: elements.nbytes)
def _elements(a: Charge) -> np.ndarray:
    """The twelve matrices of an irrep: the Klein group {1, S, TST², T²ST} times the powers of T."""
    s, t = GENERATORS[a]
    one = np.eye(len(s))
    return np.array([v @ u for v in (one, s, t @ s @ t @ t, t @ t @ s @ t) for u in (one, t, t @ t)])


@cached(size=lambda vertices: vertices.nbytes)
def _vertices(a: Charge, b: Charge, c: Charge) -> np.ndarray:
    """Average over the group; split by the exchange of a and b, what is left has rank one or zero."""
    average = np.einsum("gai,gbj,gck->abcijk", _elements(a), _elements(b), _elements(c).conj()).real / 12
    shape = average.shape[:3]
    parts = [average + sign * average.swapaxes(0, 1) for sign in (1, -1)] if a == b else [average]
    found = []
    for part in parts:
        columns = part.reshape(np.prod(shape), -1).T
        norms = np.linalg.norm(columns, axis=1)
        found += [columns[i] * np.sqrt(shape[2]) / norms[i] for i in np.flatnonzero(norms > 1e-9)[:1]]
    vertices = tidy(np.array(found).T.reshape(*shape, len(found)))
    vertices.flags.writeable = False
    return vertices
