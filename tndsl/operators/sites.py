"""The usual sites, with their operators on one and on two sites.

An operator that changes the charge has one more leg for it. `MPS.apply` takes such operators; in a
Hamiltonian they come in neutral pairs, such as `hopping`.
"""

from fractions import Fraction
from itertools import chain, permutations

import numpy as np

from tndsl.api.evaluate import symmetry as named_symmetry
from tndsl.operators.arguments import MAX_STATES, flag, real_number, whole_number
from tndsl.operators.site_basis import SiteBasis, labellings
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


class Site:
    """A site's space and its usual operators. `spin`, `boson`, `fermion` and `electron` make one."""

    def __init__(self, basis: SiteBasis) -> None:
        self._basis = basis

    @property
    def space(self) -> Space:
        """The leg of the site."""
        return self._basis.space

    @property
    def identity(self) -> Tensor:
        """The identity on one site."""
        return Tensor.identity([self.space])

    def __repr__(self) -> str:
        return f"site of {self._basis.name}, {self.space} of {self.space.symmetry}"


class SpinSite(Site):
    """A site with a spin, whose components `raising` and `z` are given as matrices."""

    def __init__(self, basis: SiteBasis, raising: np.ndarray, z: np.ndarray) -> None:
        super().__init__(basis)
        self._raising, self._z = raising, z

    @property
    def x(self) -> Tensor:
        """S^x."""
        return self._basis.charged("x", (self._raising + self._raising.T) / 2)

    @property
    def y(self) -> Tensor:
        """S^y."""
        return self._basis.charged("y", (self._raising - self._raising.T) / 2j)

    @property
    def z(self) -> Tensor:
        """S^z."""
        return self._basis.operator("z", self._z)

    @property
    def plus(self) -> Tensor:
        """S^+, with a leg for its charge."""
        return self._basis.charged("plus", self._raising)

    @property
    def minus(self) -> Tensor:
        """S^-, the adjoint of `plus`."""
        return self._basis.charged("minus", self._raising).adjoint()

    @property
    def vector(self) -> Tensor:
        """With SU2, the three spherical components of S as one operator with a leg of spin 1."""
        return self._basis.charged("vector", -self._raising / 2**0.5, self._z, self._raising.T / 2**0.5)

    @property
    def exchange(self) -> Tensor:
        """S·S on two sites."""
        return self._basis.operator("exchange", self._transverse(0) + np.kron(self._z, self._z), 2)

    @property
    def xx(self) -> Tensor:
        """S^x S^x on two sites."""
        return self._basis.operator("xx", self._transverse(1) / 2, 2)

    @property
    def yy(self) -> Tensor:
        """S^y S^y on two sites."""
        return self._basis.operator("yy", self._transverse(-1) / 2, 2)

    @property
    def zz(self) -> Tensor:
        """S^z S^z on two sites."""
        return self._basis.operator("zz", np.kron(self._z, self._z), 2)

    @property
    def flip_flop(self) -> Tensor:
        """S^x S^x + S^y S^y on two sites."""
        return self._basis.operator("flip_flop", self._transverse(0), 2)

    def _transverse(self, anisotropy: int) -> np.ndarray:
        """(1 + anisotropy) S^x S^x + (1 - anisotropy) S^y S^y."""
        half = np.kron(self._raising, self._raising.T + anisotropy * self._raising)
        return (half + half.T) / 2


class ParticleSite(Site):
    """A site with particles. `creators` are the matrices of each species, and `string` is the parity or 1."""

    def __init__(self, basis: SiteBasis, creators: list[np.ndarray], string: np.ndarray) -> None:
        Site.__init__(self, basis)
        self._creators, self._string = creators, string
        self._number = np.sum([c @ c.T for c in creators], axis=0)

    @property
    def number(self) -> Tensor:
        """n, the number of particles."""
        return self._basis.operator("number", self._number)

    @property
    def double(self) -> Tensor:
        """n (n - 1) / 2, the number of pairs. For electrons it is n↑ n↓."""
        return self._basis.operator("double", (self._number @ self._number - self._number) / 2)

    @property
    def create(self) -> Tensor:
        """c†, with a leg for its charge. For electrons it is the doublet of SU2."""
        return self._creator("create", *self._creators)

    @property
    def annihilate(self) -> Tensor:
        """c, the adjoint of `create`."""
        return self._creator("annihilate", *self._creators).adjoint()

    @property
    def hop(self) -> Tensor:
        """c†_i c_j on two sites, summed over the spin: a particle goes from the second to the first."""
        matrix = np.sum([np.kron(c @ self._string, c.T) for c in self._creators], axis=0)
        return self._basis.operator("hop", matrix, 2)

    @property
    def hopping(self) -> Tensor:
        """c†_i c_j + c†_j c_i on two sites, summed over the spin."""
        return (hop := self.hop) + hop.adjoint()

    @property
    def density_density(self) -> Tensor:
        """n_i n_j on two sites."""
        return self._basis.operator("density_density", np.kron(self._number, self._number), 2)

    @property
    def pair(self) -> Tensor:
        """c†_i c†_j on two sites; for electrons the singlet (c†_i↑ c†_j↓ - c†_i↓ c†_j↑) / √2."""
        terms = zip((1, -1), self._creators, self._creators[::-1], strict=False)
        matrix = sum(sign * np.kron(a @ self._string, b) for sign, a, b in terms)
        return self._basis.operator("pair", matrix / len(self._creators) ** 0.5, 2)

    def _creator(self, name: str, *matrices: np.ndarray) -> Tensor:
        """The new particle enters from the right, so it passes those that the site holds."""
        return self._basis.charged(name, *(c @ self._string for c in matrices))


class ElectronSite(ParticleSite, SpinSite):
    """A site with electrons, which has the operators of particles and those of a spin."""

    def __init__(self, basis: SiteBasis, up: np.ndarray, down: np.ndarray, parity: np.ndarray) -> None:
        ParticleSite.__init__(self, basis, [up, down], parity)
        # In this order the products hold where double occupancy is left out, too.
        SpinSite.__init__(self, basis, up @ down.T, (up @ up.T - down @ down.T) / 2)

    @property
    def create_up(self) -> Tensor:
        """c†↑, with a leg for its charge. Its adjoint is c↑."""
        return self._creator("create_up", self._creators[0])

    @property
    def create_down(self) -> Tensor:
        """c†↓, with a leg for its charge. Its adjoint is c↓."""
        return self._creator("create_down", self._creators[1])


def spin(s: float = 0.5, symmetry: Symmetry | None = None) -> SpinSite:
    """Make the site of a spin.

    Parameters
    ----------
    s : float
        The spin: 1/2, 1, 3/2, …
    symmetry : Symmetry, optional
        SU2, which is the default; U1, whose charge is S^z; Z(n); or Trivial.

    Returns
    -------
    SpinSite

    Examples
    --------
    >>> [round(e, 10) for e in tn.eigenvalues(tn.spin(1).exchange)]
    [-2.0, -1.0, 1.0]
    """
    twice = 2 * real_number(s, "s")
    if not (1 <= twice < MAX_STATES and twice.is_integer()):
        raise Error(f"`s` is one of 1/2, 1, 3/2, …, {MAX_STATES - 1}/2, not {s}")
    size, flips = Fraction(int(twice), 2), range(int(twice) + 1)
    numbers = {"m": [size - k for k in flips], "S": [size] * len(flips), "flips": flips}
    basis = SiteBasis.choose(
        f"spin {size}",
        symmetry or named_symmetry("SU2"),
        labellings(numbers, [["m"], ["S"], ["flips"], []]),
        [0] * len(flips),
        "SU2, U1, Z(n) or Trivial",
    )
    m = np.array(numbers["m"], float)
    return SpinSite(basis, np.diag(np.sqrt(m[0] * (m[0] + 1) - m[1:] * (m[1:] + 1)), 1), np.diag(m))


def boson(most: int, symmetry: Symmetry | None = None) -> ParticleSite:
    """Make the site of a boson.

    Parameters
    ----------
    most : int
        The most particles that the site holds.
    symmetry : Symmetry, optional
        U1, which is the default and counts particles; Z(n); or Trivial.

    Returns
    -------
    ParticleSite

    Examples
    --------
    >>> tn.boson(2).space
    {0: 1, 1: 1, 2: 1}
    """
    if (most := whole_number(most, "most")) >= MAX_STATES:
        raise Error(f"a site may hold {MAX_STATES - 1} bosons, not {most:,}")
    choices = labellings({"N": range(most + 1)}, [["N"], []])
    symmetry = symmetry or named_symmetry("U1")
    basis = SiteBasis.choose("bosons", symmetry, choices, [0] * (most + 1), "U1, Z(n) or Trivial")
    return ParticleSite(basis, [np.diag(np.sqrt(np.arange(1, most + 1)), -1)], np.eye(most + 1))


def fermion(symmetry: Symmetry | None = None) -> ParticleSite:
    """Make the site of a fermion without spin.

    Parameters
    ----------
    symmetry : Symmetry, optional
        Fermion * U1, which is the default and has the charges (parity, number); or Fermion.

    Returns
    -------
    ParticleSite

    Examples
    --------
    >>> tn.fermion().space
    {(0, 0): 1, (1, 1): 1}
    """
    choices = labellings({"N": (0, 1)}, [["N"], ["N", "N"]])
    symmetry = symmetry or named_symmetry("Fermion * U1")
    basis = SiteBasis.choose("fermions", symmetry, choices, (0, 1), "Fermion * U1 or Fermion")
    return ParticleSite(basis, [np.eye(2, k=-1)], np.diag([1.0, -1]))


def electron(double: bool = True, symmetry: Symmetry | None = None) -> ElectronSite:
    """Make the site of an orbital, with the states empty, ↑, ↓ and c†↑ c†↓ |0⟩.

    Parameters
    ----------
    double : bool
        Whether it may hold two electrons. In the t-J model it may not.
    symmetry : Symmetry, optional
        Fermion * U1 * SU2, which is the default and has the charges (parity, number, spin);
        Fermion * U1 * U1, with (parity, number, S^z); Fermion * U1, with (parity, number);
        Fermion * SU2, with (parity, spin); or Fermion.

    Returns
    -------
    ElectronSite

    Examples
    --------
    >>> tn.electron().space
    {(0, 0, 0): 1, (1, 1, 1/2): 1, (0, 2, 0): 1}
    """
    states = 4 if flag(double, "double") else 3
    every = {"N": (0, 1, 1, 2), "m": (0, 0.5, -0.5, 0), "S": (0, 0.5, 0.5, 0)}
    numbers = {name: values[:states] for name, values in every.items()}
    kept = ["NNm", "NNS", "NN", "NS", "N"]  # a fermion parity reads N modulo 2
    basis = SiteBasis.choose(
        "electrons",
        symmetry or named_symmetry("Fermion * U1 * SU2"),
        labellings(numbers, chain.from_iterable(map(permutations, kept))),
        [n % 2 for n in (0, 1, 1, 2)[:states]],
        "Fermion, times U1 for the number, times SU2 or U1 for the spin",
    )
    up, down = np.zeros((2, 4, 4))
    up[1, 0], up[3, 2], down[2, 0], down[3, 1] = 1, 1, 1, -1
    parity = np.diag([1.0, -1, -1, 1])
    return ElectronSite(basis, *(matrix[:states, :states] for matrix in (up, down, parity)))
