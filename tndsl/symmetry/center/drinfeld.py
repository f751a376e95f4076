"""The centre as a symmetry: its vertices are the maps that commute with the half-braidings."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding, Charge, Product, Symmetry
from tndsl.symmetry.category import TOLERANCE
from tndsl.symmetry.center.objects import Fused, HalfBraiding, Object, Skeleton
from tndsl.symmetry.center.tubes import TubeAlgebra
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.groups.representations import tidy
from tndsl.symmetry.labels import quote
from tndsl.symmetry.mirroring import mirror
from tndsl.symmetry.rules import LIMITS, MAX_CHARGES, all_charges


class Center(Symmetry):
    """The Drinfeld centre of a finite category, which needs no braiding. The centre itself is modular.

    For a modular category the charges are pairs (front, back), with the symbols of `S * mirror(S)`.
    Otherwise they are numbered from 1, the vacuum, in the order of their dimensions, and come from the tube
    algebra. F and R are then computed as they are asked for, in a gauge that is the same on every machine.

    Parameters
    ----------
    symmetry : Symmetry
        One with finitely many charges.

    Examples
    --------
    >>> double = tn.symmetry("Center(Dihedral(3))")
    >>> [round(double.dim(z)) for z in double.charges]
    [1, 1, 2, 2, 2, 2, 3, 3]
    """

    def __init__(self, symmetry: Symmetry) -> None:
        if not isinstance(symmetry, Symmetry):
            raise Error(f"`Center` takes a symmetry, not {quote(symmetry)}")
        symmetry.ensure_valid()
        if symmetry.charges is None:
            raise Error(f"{symmetry} has no centre: its charges are infinitely many, or too many to list")
        self.symmetry = symmetry
        if len(symmetry.charges) > MAX_CHARGES or not _is_modular(symmetry):
            _listed(symmetry)

    def underlying(self, z: Charge) -> dict[Charge, int]:
        """Give the charges of the original category that a charge of the centre is made of.

        Parameters
        ----------
        z : charge

        Returns
        -------
        dict
            Each with its multiplicity. They are the fluxes through a torus with which the sector z occurs.

        Examples
        --------
        >>> tn.symmetry("Center(Fibonacci)").underlying(("tau", "tau"))
        {1: 1, 'tau': 1}
        """
        return self._symbols.underlying(self.charge(z))

    def half_braiding(self, z: Charge, b: Charge) -> dict[Charge, np.ndarray]:
        """Give the unitary in which a charge of the centre passes in front of one of the original category.

        Parameters
        ----------
        z : charge
            Of the centre.
        b : charge
            Of the original category.

        Returns
        -------
        dict
            The blocks of a tensor `B Z <- Z B` of the original category, where the space Z is
            `underlying(z)` and B holds b once.

        Examples
        --------
        >>> tn.symmetry("Center(Z(2))").half_braiding(2, 1)
        {1: array([[-1.]])}
        """
        skeleton = _tubes(self.symmetry).skeleton
        front, other = self._symbols.sector(self.charge(z)), skeleton.number[self.symmetry.charge(b)]
        above, below = skeleton.fused((other,), front.charges), skeleton.fused(front.charges, (other,))

        def rows(fused: Fused, total: int) -> np.ndarray:
            order = np.argsort(fused.vertex, kind="stable")  # by charge, then vertex, then degeneracy
            return order[np.equal(fused.charges, total)[order]]

        return {
            skeleton.charges[c]: tidy(front.crossings[other][np.ix_(rows(above, c), rows(below, c))])
            for c in sorted(set(above.charges))
        }

    @derived
    def _symbols(self) -> "_Pairs | _Sectors":
        return (_Pairs if _is_modular(self.symmetry) else _Sectors)(self.symmetry)

    @derived
    def charges(self) -> tuple[Charge, ...] | None:
        """Every charge, the vacuum first."""
        return self._symbols.charges

    @derived
    def braiding(self) -> Braiding:
        """Anyonic, unless the category has only its vacuum."""
        return Braiding.ANYONIC if len(self.symmetry.charges or ()) > 1 else Braiding.BOSONIC

    @recomputed
    def named_charges(self) -> Mapping[str, Charge]:
        """The names that mean a charge in the language."""
        return self._symbols.named_charges

    def fuse(self, a: Charge, b: Charge) -> Mapping[Charge, int]:
        return self._symbols.fuse(a, b)

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> np.ndarray:
        return self._symbols.f_symbol(a, b, c, d, e, f)

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        return self._symbols.r_symbol(a, b, c)

    def dual(self, a: Charge) -> Charge:
        return self._symbols.dual(a)

    def dim(self, a: Charge) -> float:
        return self._symbols.dim(a)

    def order(self, a: Charge) -> Any:
        return self._symbols.order(a)

    def format(self, a: Charge) -> str:
        return self._symbols.format(a)

    def charge(self, value: object) -> Charge:
        return self._symbols.charge(value)

    def __repr__(self) -> str:
        return f"Center({self.symmetry})"

    @derived
    def _identity(self) -> Hashable:
        return ("center", self.symmetry._identity)


class _Pairs(Product):
    """The centre of a modular category. Unlike a product's, its factors are not taken apart."""

    def __init__(self, symmetry: Symmetry) -> None:
        self.factors = symmetry, mirror(symmetry)

    def underlying(self, z: Charge) -> dict[Charge, int]:
        outcomes = self.factors[0].fuse(*z)
        return {c: outcomes[c] for c in sorted(outcomes, key=self.factors[0].order)}

    @cached(lambda z: sum(200 + crossing.nbytes for crossing in z.crossings))
    def sector(self, z: Charge) -> HalfBraiding:
        skeleton = _tubes(self.factors[0]).skeleton
        return skeleton.together(skeleton.braided(z[0], True), skeleton.braided(z[1], False))

    def __repr__(self) -> str:
        return f"Center({self.factors[0]})"


class _Sectors(Symmetry):
    """The centre of any category, from its tube algebra."""

    def __init__(self, symmetry: Symmetry) -> None:
        self._symmetry, self._tubes = symmetry, _tubes(symmetry)
        self._skeleton = self._tubes.skeleton
        self._sectors = dict(enumerate(self._tubes.irreducibles, start=1))
        self.charges = tuple(self._sectors)

    def sector(self, z: Charge) -> HalfBraiding:
        return self._sectors[z]

    def underlying(self, z: Charge) -> dict[Charge, int]:
        return dict(Counter(self._skeleton.charges[x] for x in self._sectors[z].charges))

    def dim(self, a: Charge) -> float:
        return self._skeleton.dim(self._sectors[a].charges)

    def dual(self, a: Charge) -> Charge:
        conjugate = {self._symmetry.dual(x): n for x, n in self.underlying(a).items()}
        return next(b for b in self._sectors if self.underlying(b) == conjugate and 1 in self.fuse(a, b))

    def fuse(self, a: Charge, b: Charge) -> Mapping[Charge, int]:
        return {c: len(vertices) for c, vertices in self._vertices(a, b).items()}

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> np.ndarray:
        # By Schur's lemma every component of d gives the same overlap, so the first is enough.
        s, (x, y, z, xy, yz) = self._skeleton, (self._sectors[i].charges for i in (a, b, c, e, f))
        left = [
            s.beside(upper, np.eye(len(z)), (self._fused(x, y), z), (xy, z)) @ self._vertices(e, c)[d].T[0]
            for upper in self._vertices(a, b)[e]
        ]
        right = [
            s.beside(np.eye(len(x)), upper, (x, self._fused(y, z)), (x, yz)) @ self._vertices(a, f)[d].T[0]
            for upper in self._vertices(b, c)[f]
        ]
        return tidy(np.einsum("AiB,MiN->ABMN", s.associator(x, y, z) @ left, np.conj(right)))

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        crossed = self._skeleton.crossing(self._sectors[a], self._sectors[b].charges)
        return tidy((crossed @ self._vertices(a, b)[c].T[0]).T @ self._vertices(b, a)[c].T[0].conj())

    def _fused(self, x: Object, y: Object) -> Object:
        return self._skeleton.fused(x, y).charges

    @cached(lambda found: sum(200 + vertices.nbytes for vertices in found.values()))
    def _vertices(self, a: Charge, b: Charge) -> dict[Charge, np.ndarray]:
        both = self._skeleton.together(self._sectors[a], self._sectors[b])
        present = set(both.charges)
        parts = {c: z for c, z in self._sectors.items() if present.issuperset(z.charges)}
        return self._tubes.intertwiners(both, parts)

    def __repr__(self) -> str:
        return f"Center({self._symmetry})"

    @derived
    def _identity(self) -> Hashable:
        return ("center", self._symmetry._identity)


@cached(lambda tubes: 100 * len(tubes.skeleton.values))
def _tubes(symmetry: Symmetry) -> TubeAlgebra:
    return TubeAlgebra(Skeleton(symmetry, _listed(symmetry)))


def _listed(symmetry: Symmetry) -> list[Charge]:
    if (charges := all_charges(symmetry)) is None:
        raise Error(
            f"{symmetry} is too large for its tube algebra, which gives the centre",
            f"the limits are {LIMITS}",
        )
    return charges


@cached()
def _is_modular(symmetry: Symmetry) -> bool:
    """Whether every charge but the vacuum is seen by some other that goes round it."""
    if symmetry.braiding is Braiding.NONE:
        return False
    charges, r = symmetry.charges or (), symmetry.r_array
    return all(
        any(
            abs(r(a, b, c) @ r(b, a, c) - np.eye(count)).max() > 100 * TOLERANCE
            for b in charges
            for c, count in symmetry.fuse(a, b).items()
        )
        for a in charges[1:]
    )
