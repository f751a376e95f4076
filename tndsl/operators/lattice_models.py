"""Models of particles on a lattice.

Without a lattice each gives the two-site term of an infinite chain or a ring, in which what acts on one site
is shared equally between that site's two bonds.
"""

from tndsl.operators.arguments import real_number
from tndsl.operators.lattices import Lattice, chain_lattice
from tndsl.operators.sites import boson, electron
from tndsl.operators.sums import OperatorSum, sum_over
from tndsl.operators.terms import side_by_side
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.tensor import Tensor


def hubbard(
    lattice: Lattice | int | None = None,
    hopping: float = 1,
    interaction: float = 0,
    potential: float = 0,
    symmetry: Symmetry | None = None,
) -> OperatorSum | Tensor:
    """Make the Hubbard model, -t Σ (c†_i c_j + c†_j c_i) + U Σ n↑ n↓ - μ Σ n.

    Parameters
    ----------
    lattice : Lattice or int, optional
        The lattice, or the length of an open chain. Without it the chain is infinite.
    hopping, interaction, potential : float
        t between nearest neighbours, U, and μ.
    symmetry : Symmetry, optional
        As for `electron`; by default Fermion * U1 * SU2.

    Returns
    -------
    OperatorSum or Tensor
        The sum over the lattice or, without one, the two-site term that `vumps` and the MERA take.

    Examples
    --------
    >>> round(tn.exact_spectrum(tn.hubbard(2, interaction=3), 2, total=(0, 2, 0))[0], 10)
    -1.0
    """
    e = electron(symmetry=symmetry)
    local = (
        real_number(interaction, "interaction") * e.double - real_number(potential, "potential") * e.number
    )
    return _model(lattice, -real_number(hopping, "hopping") * e.hopping, local)


def t_j(
    lattice: Lattice | int | None = None,
    hopping: float = 1,
    exchange: float = 1,
    potential: float = 0,
    symmetry: Symmetry | None = None,
) -> OperatorSum | Tensor:
    """Make the t-J model, -t Σ (c†_i c_j + c†_j c_i) + J Σ (S_i·S_j - n_i n_j / 4) - μ Σ n.

    Parameters
    ----------
    lattice : Lattice or int, optional
        The lattice, or the length of an open chain. Without it the chain is infinite.
    hopping, exchange, potential : float
        t and J between nearest neighbours, and μ. No site holds two electrons.
    symmetry : Symmetry, optional
        As for `electron`; by default Fermion * U1 * SU2.

    Returns
    -------
    OperatorSum or Tensor
        The sum over the lattice or, without one, the two-site term that `vumps` and the MERA take.

    Examples
    --------
    >>> round(tn.exact_spectrum(tn.t_j(2, exchange=0.4), 2, total=(0, 2, 0))[0], 10)
    -0.4
    """
    e = electron(double=False, symmetry=symmetry)
    spins = real_number(exchange, "exchange") * (e.exchange - e.density_density / 4)
    local = -real_number(potential, "potential") * e.number
    return _model(lattice, spins - real_number(hopping, "hopping") * e.hopping, local)


def bose_hubbard(
    lattice: Lattice | int | None = None,
    hopping: float = 1,
    interaction: float = 0,
    potential: float = 0,
    most: int = 4,
    symmetry: Symmetry | None = None,
) -> OperatorSum | Tensor:
    """Make the Bose-Hubbard model, -t Σ (b†_i b_j + b†_j b_i) + U Σ n (n - 1) / 2 - μ Σ n.

    Parameters
    ----------
    lattice : Lattice or int, optional
        The lattice, or the length of an open chain. Without it the chain is infinite.
    hopping, interaction, potential : float
        t between nearest neighbours, U, and μ.
    most : int
        The most bosons on one site.
    symmetry : Symmetry, optional
        As for `boson`; by default U1.

    Returns
    -------
    OperatorSum or Tensor
        The sum over the lattice or, without one, the two-site term that `vumps` and the MERA take.

    Examples
    --------
    >>> round(tn.exact_spectrum(tn.bose_hubbard(2, interaction=3, most=2), 2, total=2)[0], 10)
    -1.0
    """
    b = boson(most, symmetry)
    local = (
        real_number(interaction, "interaction") * b.double - real_number(potential, "potential") * b.number
    )
    return _model(lattice, -real_number(hopping, "hopping") * b.hopping, local)


def _model(lattice: Lattice | int | None, on_bonds: Tensor, on_sites: Tensor) -> OperatorSum | Tensor:
    if lattice is None:
        idle = Tensor.identity(on_sites.outputs)
        return on_bonds + (side_by_side([on_sites, idle]) + side_by_side([idle, on_sites])) / 2
    if not isinstance(lattice, Lattice):
        try:
            lattice = chain_lattice(lattice)
        except Error:
            raise Error(f"`lattice` is a lattice or the length of a chain, not {lattice!r:.40}") from None
    return sum_over(on_bonds, lattice.bonds()) + sum_over(on_sites, lattice.sites)
