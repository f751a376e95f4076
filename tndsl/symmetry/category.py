"""The second half of a symmetry: its F and R symbols, and what follows from them."""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from tndsl.support.errors import Error
from tndsl.symmetry.braiding import Braiding
from tndsl.symmetry.derived import derived
from tndsl.symmetry.labels import Charge, format_label, quote
from tndsl.symmetry.ring import FusionRing

TOLERANCE = 1e-6  # of every check on the symbols; it lets those of eight digits pass
ROUNDING = 1e-14  # an imaginary part below this is the rounding error of a real symbol


class FusionCategory(FusionRing):
    """Vertices are isometric, and an F symbol with the vacuum among a, b, c is the identity."""

    plain: bool = False  # fusion is unique and every F and R symbol is 1
    has_dense: bool = False  # `clebsch_gordan` is defined

    @abstractmethod
    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> ArrayLike:
        """Recouple a splitting tree: |((a b)e c)d; α β⟩ = Σ F[α, β, μ, ν] |(a (b c)f)d; μ ν⟩.

        A subclass defines this, and is asked only where all four vertices exist. To read F, use `f_array`.

        Parameters
        ----------
        a, b, c, d : charge
            The three leaves and their total.
        e, f : charge
            The inner charges of the old and the new tree.

        Returns
        -------
        array [α, β, μ, ν], or a number where there is no multiplicity

        Examples
        --------
        >>> tn.symmetry("SU2").f_symbol(0.5, 0.5, 0.5, 0.5, 0, 0)
        -0.5
        """

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> ArrayLike:
        """Exchange two charges: with a passing in front of b, |(a b)c; μ⟩ becomes Σ R[μ, ν] |(b a)c; ν⟩.

        A subclass defines this if its wires can cross. To read R, use `r_array`.

        Parameters
        ----------
        a, b, c : charge
            The two leaves and their total.

        Returns
        -------
        array [μ, ν], or a number where there is no multiplicity

        Examples
        --------
        >>> tn.symmetry("Fermion").r_symbol(1, 1, 0)
        -1.0
        """
        raise Error(f"{self} has no R symbols, so its wires cannot cross")

    def clebsch_gordan(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        """Give the splitting vertices c → a ⊗ b as dense isometries, if `has_dense` is set.

        Parameters
        ----------
        a, b, c : charge
            The two leaves and their total.

        Returns
        -------
        array [m_a, m_b, m_c, μ]

        Examples
        --------
        >>> tn.symmetry("SU2").clebsch_gordan(0.5, 0.5, 1).shape
        (2, 2, 3, 1)
        """
        raise Error(f"tensors of {self} have no dense form")

    @derived
    def braiding(self) -> Braiding:
        """How wires cross, as read off the R symbols. Infinitely many get the kind that is always safe."""
        if type(self).r_symbol is FusionCategory.r_symbol:
            return Braiding.NONE
        return Braiding.ANYONIC if self.charges is None else classify(self, self.charges)

    def f_array(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> np.ndarray:
        """Read an F symbol, at any charges.

        Parameters
        ----------
        a, b, c, d, e, f : charge
            As for `f_symbol`.

        Returns
        -------
        array [α, β, μ, ν]
            Real if it can be, and empty where a vertex is missing.

        Examples
        --------
        >>> tn.symmetry("A4").f_array(3, 3, 3, 3, 3, 1).shape
        (2, 2, 1, 1)
        """
        fuse = self.fuse
        shape = (fuse(a, b).get(e, 0), fuse(e, c).get(d, 0), fuse(b, c).get(f, 0), fuse(a, f).get(d, 0))
        if 0 in shape:
            return np.zeros(shape)
        return self._array("f_symbol", (a, b, c, d, e, f), shape)

    def r_array(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        """Read an R symbol, at any charges.

        Parameters
        ----------
        a, b, c : charge
            As for `r_symbol`.

        Returns
        -------
        array [μ, ν]
            Real if it can be, and empty where the vertex is missing.

        Examples
        --------
        >>> tn.symmetry("SU2").r_array(0.5, 0.5, 0)
        array([[-1.]])
        """
        count = self.fuse(a, b).get(c, 0)
        return self._array("r_symbol", (a, b, c), (count, count)) if count else np.zeros((0, 0))

    def dim(self, a: Charge) -> float:
        """Give the quantum dimension d_a, the value of a closed loop of that charge.

        Parameters
        ----------
        a : charge

        Returns
        -------
        float

        Examples
        --------
        >>> round(tn.symmetry("Fibonacci").dim("tau"), 6)
        1.618034
        """
        return 1 / abs(self._zigzag(a)) if self.charges is None else self._dims[a]

    def twist(self, a: Charge) -> complex:
        """Give the twist θ_a = Σ_c (d_c / d_a) tr R(a, a; c), the phase of one full turn.

        Parameters
        ----------
        a : charge

        Returns
        -------
        complex, or float when it is ±1

        Examples
        --------
        >>> tn.symmetry("Ising").twist("psi")
        -1.0
        """
        return _unit(sum(self.dim(c) * np.trace(self.r_array(a, a, c)) for c in self.fuse(a, a)))

    def frobenius_schur(self, a: Charge) -> complex:
        """Give the bending phase d_a F(a, ā, a; a), with the vacuum as both inner charges.

        Parameters
        ----------
        a : charge

        Returns
        -------
        complex, or float when it is ±1
            For a self-dual charge, its Frobenius-Schur indicator.

        Examples
        --------
        >>> tn.symmetry("SU2").frobenius_schur(0.5)
        -1.0
        """
        return _unit(self._zigzag(a))

    @derived
    def _dims(self) -> dict[Charge, float]:
        """The Perron-Frobenius vector of Σ_a N_a, which is exact even if the F symbols have few digits."""
        index = self._positions
        total = np.zeros((len(index), len(index)))
        for a, b in product(index, repeat=2):
            for c, count in self.fuse(a, b).items():
                total[index[b], index[c]] += count
        vector = np.linalg.eigh(total)[1][:, -1]
        dims = (vector / vector[0]).tolist()
        return {
            a: float(round(d)) if abs(d - round(d)) < 1e-11 else d for a, d in zip(index, dims, strict=True)
        }

    def _zigzag(self, a: Charge) -> complex:
        return self.f_array(a, self.dual(a), a, a, self.vacuum, self.vacuum).item()

    def _array(self, method: str, charges: tuple[Charge, ...], shape: tuple[int, ...]) -> np.ndarray:
        value = getattr(self, method)(*charges)
        if type(value) is float and max(shape) == 1:
            return np.array(value, ndmin=len(shape))
        try:
            array = np.array(value, dtype=complex)
            if value is None or array.squeeze().shape != tuple(n for n in shape if n > 1):
                raise ValueError
        except (TypeError, ValueError):
            wanted = "a number" if max(shape) == 1 else f"an array of shape {shape}"
            raise Error(f"{self}.{method}{format_label(charges)} is {quote(value)}, not {wanted}") from None
        array = array.reshape(shape)
        return array.real.copy() if abs(array.imag).max() < ROUNDING else array


def classify(symmetry: FusionCategory, charges: Sequence[Charge]) -> Braiding:
    """Read the kind of braiding off the R symbols."""
    symmetric = True
    for a, b in product(charges, repeat=2):
        for c, count in symmetry.fuse(a, b).items():
            if symmetry.fuse(b, a).get(c) != count:
                x, y = symmetry.format(a), symmetry.format(b)
                raise Error(f"{symmetry} cannot have R symbols, because {x} ⊗ {y} is not {y} ⊗ {x}")
            if symmetric:
                monodromy = symmetry.r_array(a, b, c) @ symmetry.r_array(b, a, c)
                symmetric = not abs(monodromy - np.eye(count)).max() > TOLERANCE
    if not symmetric:
        return Braiding.ANYONIC
    return Braiding.BOSONIC if all(symmetry.twist(a).real > 0 for a in charges) else Braiding.FERMIONIC


def _unit(value: complex) -> complex:
    """The phase of a number."""
    unit = complex(value / (abs(value) or 1))
    return float(round(unit.real)) if abs(unit.imag) < 1e-7 else unit
