"""Two-site terms of well-known chains. A one-site field is shared equally between a site's two bonds.

A model lists the ways in which its site can carry charges, and takes the first that suits the symmetry.
A site without charges suits only a symmetry that has none.
"""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from tndsl.api.evaluate import symmetry as named_symmetry
from tndsl.operators.arguments import MAX_STATES, checked_symmetry, real_number, whole_number
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_named = lru_cache(named_symmetry)

_HALF = Fraction(1, 2)
_X, _Z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])
_HOP = np.kron([[0.0, 1], [0, 0]], [[0, 0], [1, 0]]) + np.kron([[0.0, 0], [1, 0]], [[0, 1], [0, 0]])


def ising(field: float = 1, symmetry: Symmetry | None = None) -> Tensor:
    """Make the term -XX - field Z of the transverse-field Ising chain.

    Parameters
    ----------
    field : float
        The chain is critical at 1.
    symmetry : Symmetry, optional
        Z(2), the default, or Trivial for spins; Fermion for a Kitaev chain.

    Returns
    -------
    Tensor
        The term on two neighbouring sites.

    Examples
    --------
    >>> np.round(tn.eigenvalues(tn.ising(0)), 6).tolist()
    [-1.0, -1.0, 1.0, 1.0]
    """
    matrix = -np.kron(_X, _X) - real_number(field, "field") * _shared(_Z)
    return _term(
        "ising", matrix, symmetry or _named("Z(2)"), "Z(2), Fermion or Trivial", {0: 1, 1: 1}, {0: 2}
    )


def potts(states: int = 3, field: float = 1, symmetry: Symmetry | None = None) -> Tensor:
    """Make the term -Σ_k (Z^k Z^-k + field X^k) of the Potts chain, with k from 1 to states - 1.

    Parameters
    ----------
    states : int
        The states of a site. X is diagonal in them.
    field : float
        The chain is critical at 1.
    symmetry : Symmetry, optional
        Z(states), the default, or Trivial.

    Returns
    -------
    Tensor
        The term on two neighbouring sites.

    Examples
    --------
    >>> tn.potts(3).outputs[0]
    {0: 1, 1: 1, 2: 1}
    """
    states = _site_size(whole_number(states, "states", 2))
    shifts = [np.roll(np.eye(states), k, axis=0) for k in range(1, states)]
    clocks = np.diag([states - 1.0] + [-1.0] * (states - 1))
    matrix = -sum(np.kron(shift, shift.T) for shift in shifts) - real_number(field, "field") * _shared(clocks)
    sites = dict.fromkeys(range(states), 1), {0: states}
    return _term("potts", matrix, symmetry or _named(f"Z({states})"), f"Z({states}) or Trivial", *sites)


def xxz(anisotropy: float = 1, field: float = 0, symmetry: Symmetry | None = None) -> Tensor:
    """Make the term XX + YY + anisotropy ZZ - field Z of the XXZ chain, in Pauli matrices.

    Parameters
    ----------
    anisotropy, field : float
    symmetry : Symmetry, optional
        U1, the default, whose charge is S^z; Z(n); Trivial; or SU2 if the term is isotropic.

    Returns
    -------
    Tensor
        The term on two neighbouring sites.

    Examples
    --------
    >>> np.round(tn.eigenvalues(tn.xxz(1)), 6).tolist()
    [-3.0, 1.0, 1.0, 1.0]
    """
    matrix = 2 * _HOP + real_number(anisotropy, "anisotropy") * np.kron(_Z, _Z)
    matrix -= real_number(field, "field") * _shared(_Z)
    sites = {_HALF: 1, -_HALF: 1}, {_HALF: 1}, {1: 1, 0: 1}, {0: 2}
    return _term(
        "xxz", matrix, symmetry or _named("U1"), "U1, Z(n), Trivial or, where it is isotropic, SU2", *sites
    )


def hard_core_bosons(
    hopping: float = 1, interaction: float = 0, potential: float = 0, symmetry: Symmetry | None = None
) -> Tensor:
    """Make the term -hopping (b†b + bb†) + interaction n n - potential n of hard-core bosons.

    Parameters
    ----------
    hopping, interaction, potential : float
    symmetry : Symmetry, optional
        U1, the default, whose charge is the particle number; Z(n); or Trivial.

    Returns
    -------
    Tensor
        The term on two neighbouring sites.

    Examples
    --------
    >>> np.round(tn.eigenvalues(tn.hard_core_bosons(interaction=2)), 6).tolist()
    [-1.0, 0.0, 1.0, 2.0]
    """
    n = np.diag([0.0, 1])
    matrix = -real_number(hopping, "hopping") * _HOP + real_number(interaction, "interaction") * np.kron(n, n)
    matrix -= real_number(potential, "potential") * _shared(n)
    return _term(
        "hard_core_bosons", matrix, symmetry or _named("U1"), "U1, Z(n) or Trivial", {0: 1, 1: 1}, {0: 2}
    )


def heisenberg(spin: float = 0.5, coupling: float = 1, symmetry: Symmetry | None = None) -> Tensor:
    """Make the term coupling S·S of the Heisenberg chain.

    Parameters
    ----------
    spin : number
        One of 1/2, 1, 3/2, …
    coupling : float
        For spin 1/2, coupling 4 gives XX + YY + ZZ.
    symmetry : Symmetry, optional
        SU2, the default; U1; or Trivial.

    Returns
    -------
    Tensor
        The term on two neighbouring sites.

    Examples
    --------
    >>> np.round(tn.eigenvalues(tn.heisenberg(spin=1)), 6).tolist()
    [-2.0, -1.0, 1.0]
    """
    twice = 2 * real_number(spin, "spin")
    if twice < 1 or not twice.is_integer():
        raise Error(f"`spin` is one of 1/2, 1, 3/2, …, not {spin}")
    s, states = twice / 2, _site_size(int(twice) + 1)
    m = s - np.arange(states)
    raising = np.diag(np.sqrt(s * (s + 1) - m[1:] * (m[1:] + 1)), 1)
    matrix = np.diag(np.kron(m, m)) + (np.kron(raising, raising.T) + np.kron(raising.T, raising)) / 2
    matrix *= real_number(coupling, "coupling")
    sites = dict.fromkeys(m.tolist(), 1), {s: 1}, {0: states}
    return _term("heisenberg", matrix, symmetry or _named("SU2"), "SU2, U1 or Trivial", *sites)


def anyon_chain(charge: Any, channel: Any = None, coupling: float = 1, *, symmetry: Symmetry) -> Tensor:
    """Make the term of an anyon chain: -coupling times the projector of two neighbours on a fusion channel.

    Parameters
    ----------
    charge : charge
        The anyon on each site.
    channel : charge, optional
        The fusion outcome that is favoured; by default the vacuum.
    coupling : float
    symmetry : Symmetry
        In a `.tn` file it is by default the file's.

    Returns
    -------
    Tensor
        The term on two neighbouring sites.

    Examples
    --------
    >>> golden = tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci"))
    >>> golden.block(1)
    array([[-1.]])
    """
    site = Space(symmetry, {charge: 1})
    charge = symmetry.charge(charge)
    channel = symmetry.vacuum if channel is None else symmetry.charge(channel)
    outcomes = symmetry.fuse(charge, charge)
    if channel not in outcomes:
        raise Error(
            f"two charges {symmetry.format(charge)} do not fuse to {symmetry.format(channel)}",
            f"`channel` may be {', '.join(map(symmetry.format, sorted(outcomes, key=symmetry.order)))}",
        )
    block = -real_number(coupling, "coupling") * np.eye(outcomes[channel])
    return Tensor.from_blocks([site, site], [site, site], {channel: block})


def _shared(one_site: np.ndarray) -> np.ndarray:
    """Half of a one-site operator on each of two sites."""
    idle = np.eye(len(one_site))
    return (np.kron(one_site, idle) + np.kron(idle, one_site)) / 2


def _site_size(states: int) -> int:
    if states > MAX_STATES:
        raise Error(f"a model's site may have {MAX_STATES} states, not {states:,}")
    return states


def _term(name: str, matrix: np.ndarray, symmetry: Symmetry, suits: str, *sites: Mapping[Any, int]) -> Tensor:
    checked_symmetry(symmetry)
    for charges in sites:
        with suppress(Error):
            site = Space(symmetry, charges)
            if list(site.sectors) != [symmetry.vacuum] or symmetry.charges == (symmetry.vacuum,):
                return Tensor.from_dense([site, site], [site, site], matrix)
    raise Error(f"this `{name}` term does not have the symmetry {symmetry}", f"it can have {suits}")
