"""Exact low levels: the window of DMRG in the middle of the chain, with nothing truncated.

A state is then a matrix from the right half to the left half, and only the Hamiltonians of the halves are
formed. They are about as large as one state.
"""

from collections.abc import Sequence
from typing import Any

from tndsl.algorithms.mps.sectors import Sector, total_charge
from tndsl.algorithms.mps.window import Window
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.arguments import require_finite, whole_number
from tndsl.operators.chain import Chain
from tndsl.operators.mpo import MPO
from tndsl.operators.sums import OperatorSum
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.support.threads import serial_blas
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

MAX_SITES = 500  # only a sector of one or two particles fits in memory at this length
_VECTORS = 44  # that ARPACK and the product hold at once


def exact_spectrum(
    h: OperatorSum | Tensor | Sequence[Tensor],
    sites: int | Sequence[Space],
    total: Any = None,
    periodic: bool = False,
    count: int = 1,
) -> list[float]:
    """Find the lowest levels of a short chain by exact diagonalisation.

    Parameters
    ----------
    h : OperatorSum, Tensor or list of Tensor
        The Hamiltonian: a sum, the term on every run of neighbouring sites, or a list in which term i begins
        on site i.
    sites : int or list of Space
        The length of the chain. A list also gives the spaces of sites on which no term acts.
    total : charge, optional
        The charge of the whole chain, by default the vacuum.
    periodic : bool
        Whether a term, or a list of terms, also joins the last site to the first.
    count : int
        How many levels to find.

    Returns
    -------
    list of float
        The levels in ascending order, or all of them if there are fewer than `count`. A degenerate level is
        listed as often as it occurs, but a multiplet of the symmetry only once.

    Examples
    --------
    >>> [round(e, 10) for e in tn.exact_spectrum(tn.heisenberg(), 4, total=0, periodic=True)]
    [-2.0]
    """
    chain, count = Chain.of(h, sites, periodic), whole_number(count, "count")
    if len(chain.sites) > MAX_SITES:
        raise Error(
            f"`sites` passes the limit of {MAX_SITES} for an exact spectrum", "dmrg takes long chains"
        )
    sector = Sector(chain.sites, total_charge(chain.symmetry, total))
    if total is None:
        sector.warn_if_single("exact_spectrum")
    rows, columns = (fused(*legs).sectors for legs in sector.window_legs(sector.bonds()))
    state = sum(n * columns.get(charge, 0) for charge, n in rows.items())
    halves = sum(n * n for n in (*rows.values(), *columns.values()))
    require_memory(8 * (_VECTORS * state + 3 * halves), f"the exact spectrum of {len(chain.sites):,} sites")
    with serial_blas:
        window = Window(MPO.of(chain), sector.whole())
        values, _ = eigs(window.hamiltonian(), window.centre, count, "lowest", hermitian=True)
    levels = [value * chain.scale for value in values]
    require_finite(max(map(abs, levels)), "the energy")
    return levels
