"""Rotations and reflections of the plane: O2, and its finite subgroups Dihedral(n).

A doublet has the states of angular momentum +j and -j, which the reflection exchanges. A singlet has j = 0,
or j = n/2 in Dihedral(n), and is even or odd under the reflection. All vertices are real.
"""

from abc import abstractmethod
from itertools import product
from typing import NamedTuple

import numpy as np

from tndsl.support.cache import cached
from tndsl.symmetry.abelian import MAX_CHARGE, whole_number
from tndsl.symmetry.base import Charge
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.groups.representations import Representations
from tndsl.symmetry.labels import halve, near_miss, read_label
from tndsl.symmetry.phases import phase

MAX_CORNERS = 1000


class _Irrep(NamedTuple):
    momentum: float  # j ≥ 0
    parity: int  # ±1 for a singlet, and 0 for a doublet

    @property
    def momenta(self) -> tuple[float, ...]:
        return (self.momentum,) if self.parity else (self.momentum, -self.momentum)

    @property
    def reflection(self) -> np.ndarray:
        return np.array([[self.parity]] if self.parity else [[0, 1], [1, 0]], float)


class _Planar(Representations):
    @abstractmethod
    def _irrep(self, a: Charge) -> _Irrep: ...

    @abstractmethod
    def _label(self, irrep: _Irrep) -> Charge: ...

    def _wrapped(self, momentum: float) -> float:
        """The one of its equivalents that is nearest to zero; of two such, the positive one."""
        return momentum

    def fuse(self, a: Charge, b: Charge) -> dict[Charge, int]:
        x, y = self._irrep(a), self._irrep(b)
        found = []
        for j in sorted({abs(self._wrapped(x.momentum + m)) for m in y.momenta}):
            if self._wrapped(-j) != j:
                found.append(_Irrep(j, 0))
            else:
                found += [_Irrep(j, p) for p in ([x.parity * y.parity] if x.parity else [1, -1])]
        return dict.fromkeys(map(self._label, found), 1)

    def dual(self, a: Charge) -> Charge:
        return a

    def dim(self, a: Charge) -> float:
        return 1.0 if self._irrep(a).parity else 2.0

    def _vertices(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        return _vertex(self, self._irrep(a), self._irrep(b), self._irrep(c))


@cached()
def _vertex(group: _Planar, a: _Irrep, b: _Irrep, c: _Irrep) -> np.ndarray:
    """The first product state with the momentum of c, and its reflection."""
    totals = [group._wrapped(m + n) for m, n in product(a.momenta, b.momenta)]
    state = np.eye(len(totals))[totals.index(c.momentum)].reshape(len(a.momenta), -1)
    reflected = a.reflection @ state @ b.reflection
    if not c.parity:
        return np.stack([state, reflected], axis=-1)[..., None]
    singlet = state + c.parity * reflected
    return (singlet / np.linalg.norm(singlet))[..., None, None]


class O2(_Planar):
    """U1 with a reflection that reverses the charge, such as S^z with the spin flip.

    The charges are the singlets `0` and `odd`, and the doublets 1/2, 1, 3/2, … with the states +j and -j.

    Examples
    --------
    >>> tn.symmetry("O2").fuse(0.5, 0.5)
    {0: 1, 'odd': 1, 1: 1}
    """

    vacuum = 0

    @recomputed
    def named_charges(self) -> dict[str, Charge]:
        return {"odd": "odd"}

    def charge(self, value: object) -> Charge:
        label = read_label(value)
        if label == "odd" or (isinstance(label, int | float) and 0 <= label <= MAX_CHARGE):
            return label
        listing = "its charges are the singlets 0 and odd, and the doublets 1/2, 1, 3/2, …"
        raise self._no_charge(value, *near_miss(value, ["odd"]), listing)

    def order(self, a: Charge) -> float:
        return 0.25 if a == "odd" else a

    def sample(self) -> tuple[Charge, ...]:
        return 0, "odd", 0.5, 1

    def matrices(self, charge: Charge) -> list[np.ndarray]:
        """Give the generators in the dense basis of a charge.

        Parameters
        ----------
        charge : charge

        Returns
        -------
        list of arrays
            The angular momentum and the reflection.

        Examples
        --------
        >>> tn.symmetry("O2").matrices(1)[0].diagonal()
        array([ 1., -1.])
        """
        irrep = self._irrep(self.charge(charge))
        return [np.diag(np.array(irrep.momenta, float)), irrep.reflection]

    def _irrep(self, a: Charge) -> _Irrep:
        return _Irrep(0, -1) if a == "odd" else _Irrep(a, 0 if a else 1)

    def _label(self, irrep: _Irrep) -> Charge:
        return "odd" if irrep.parity < 0 else halve(int(2 * irrep.momentum))


class Dihedral(_Planar):
    """The 2n rotations and reflections of a regular polygon. `Dihedral(3)` permutes three things.

    The charges have Mulliken's names: the singlets `A1` and `A2`, for even n also `B1` and `B2`, and the
    doublets `E1`, `E2`, … The rotation is -1 on B, and the reflection is -1 on `A2` and `B2`.

    Parameters
    ----------
    n : int
        The corners of the polygon.

    Examples
    --------
    >>> tn.symmetry("Dihedral(3)").fuse("E1", "E1")
    {'A1': 1, 'A2': 1, 'E1': 1}
    """

    def __init__(self, n: int) -> None:
        self.n = whole_number(n, "the n of Dihedral", MAX_CORNERS)

    @derived
    def charges(self) -> tuple[Charge, ...]:
        return tuple(self._irreps)

    @recomputed
    def named_charges(self) -> dict[str, Charge]:
        only_doublet = {"E": "E1"} if self.n in (3, 4) else {}
        return {name: name for name in self._irreps} | only_doublet

    def matrices(self, charge: Charge) -> list[np.ndarray]:
        """Give the generators in the dense basis of a charge.

        Parameters
        ----------
        charge : charge

        Returns
        -------
        list of arrays
            The rotation by 2π/n and the reflection.

        Examples
        --------
        >>> tn.symmetry("Dihedral(4)").matrices("E1")[0].diagonal().imag
        array([ 1., -1.])
        """
        irrep = self._irrep(self.charge(charge))
        return [np.diag([phase(int(m), self.n) for m in irrep.momenta]), irrep.reflection]

    def __repr__(self) -> str:
        return f"Dihedral({self.n})"

    @derived
    def _irreps(self) -> dict[Charge, _Irrep]:
        singlets = [_Irrep(j, p) for j in ([0] if self.n % 2 else [0, self.n // 2]) for p in (1, -1)]
        doublets = [_Irrep(j, 0) for j in range(1, (self.n + 1) // 2)]
        return {self._label(irrep): irrep for irrep in singlets + doublets}

    def _irrep(self, a: Charge) -> _Irrep:
        return self._irreps[a]

    def _label(self, irrep: _Irrep) -> Charge:
        if not irrep.parity:
            return f"E{irrep.momentum}"
        return ("B" if irrep.momentum else "A") + ("1" if irrep.parity > 0 else "2")

    def _wrapped(self, momentum: float) -> float:
        momentum %= self.n
        return momentum - self.n if 2 * momentum > self.n else momentum
