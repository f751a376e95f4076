"""Exact low levels: the window of DMRG in the middle of the chain, with nothing truncated.

A state is then a matrix from the right half to the left half, and only the Hamiltonians of the halves are
formed. They are about as large as one state.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tndsl.algorithms.exact.ladders import DEGENERATE, fresh
from tndsl.algorithms.exact.levels import Level, in_order
from tndsl.algorithms.exact.momenta import with_one_momentum
from tndsl.algorithms.exact.translation import Ring, site_tensors
from tndsl.algorithms.mps.construction import matrix_product_state
from tndsl.algorithms.mps.sectors import Sector, total_charge
from tndsl.algorithms.mps.state import MPS
from tndsl.algorithms.mps.window import MixedForm, Window
from tndsl.algorithms.tables import Table
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.arguments import require_finite, whole_number
from tndsl.operators.chain import Chain
from tndsl.operators.mpo import MPO
from tndsl.operators.sums import OperatorSum
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.support.threads import serial_blas
from tndsl.symmetry.base import Braiding, Charge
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
    return _diagonalised(h, sites, total, periodic, count, "exact_spectrum").energies


def exact_levels(
    h: OperatorSum | Tensor | Sequence[Tensor],
    sites: int | Sequence[Space],
    total: Any = None,
    periodic: bool = False,
    count: int = 1,
) -> Table[Level]:
    """Find the lowest levels of a short chain, with their states and, on a ring, their momenta.

    Parameters
    ----------
    h, sites, total, periodic, count
        As for `exact_spectrum`. A sum is a ring if some translation leaves it unchanged.

    Returns
    -------
    tuple of Level
        In ascending order; they print as a table. Each has an `energy`, a `momentum`, which is None on an
        open chain, and a `state`, which is an `MPS`.

    Examples
    --------
    >>> tn.exact_levels(tn.heisenberg(), 6, total=1, periodic=True, count=3)
           energy   momentum
    -2.1180339887   0.000000
    -1.2807764064   2.094395
    -1.2807764064   4.188790
    """
    chain, total, window, energies, states = _diagonalised(h, sites, total, periodic, count, "exact_levels")
    vectors, momenta = [state.to_vector() for state in states], [None] * len(states)
    if periodic or (chain.is_sum and chain.symmetry.braiding is not Braiding.NONE):
        with serial_blas:
            ring, apply = Ring(chain.sites, total), window.hamiltonian()
            cell: int | None = 1
            if not isinstance(h, Tensor):
                cell = ring.cell(lambda x: apply(Tensor.from_vector(x, window.centre)).to_vector())
            if cell:
                values = np.array(energies) / chain.scale
                momenta, vectors = _by_momentum(values, vectors, ring, cell, len(chain.sites) // cell)
    levels = [
        Level(energy, k, partial(_state, window.state, vector, energy))
        for energy, k, vector in zip(energies, momenta, vectors, strict=True)
    ]
    return in_order(levels, chain.scale)


class _Solution(NamedTuple):
    chain: Chain
    total: Charge
    window: Window
    energies: list[float]
    states: list[Tensor]


def _diagonalised(h: Any, sites: Any, total: Any, periodic: Any, count: Any, solver: str) -> _Solution:
    chain, count = Chain.of(h, sites, periodic), whole_number(count, "count")
    if len(chain.sites) > MAX_SITES:
        raise Error(
            f"`sites` passes the limit of {MAX_SITES} for an exact spectrum", "dmrg takes long chains"
        )
    sector = Sector(chain.sites, total_charge(chain.symmetry, total))
    if total is None:
        sector.warn_if_single(solver, stacklevel=4)
    rows, columns = (fused(*legs).sectors for legs in sector.window_legs(sector.bonds()))
    state = sum(n * columns.get(charge, 0) for charge, n in rows.items())
    halves = sum(n * n for n in (*rows.values(), *columns.values()))
    require_memory(8 * (_VECTORS * state + 3 * halves), f"the exact spectrum of {len(chain.sites):,} sites")
    with serial_blas:
        window = Window(MPO.of(chain), sector.whole())
        values, states = eigs(window.hamiltonian(), window.centre, count, "lowest", hermitian=True)
    levels = [value * chain.scale for value in values]
    require_finite(max(map(abs, levels)), "the energy")
    return _Solution(chain, total_charge(chain.symmetry, total), window, levels, states)


def _by_momentum(
    values: np.ndarray, vectors: list[np.ndarray], ring: Ring, cell: int, cells: int
) -> tuple[list[Any], list[np.ndarray]]:
    """Orthonormal eigenvectors of the same energies that each have one momentum."""
    momenta, found = [], list[np.ndarray]()
    for value in values:
        equal = np.flatnonzero(abs(values - value) <= DEGENERATE)
        vector = fresh([vectors[i] for i in equal], np.array(found))
        k, vector = with_one_momentum(vector, partial(ring.translated, distance=cell), cells)
        momenta.append(k)
        found.append(vector)
    return momenta, found


def _state(basis: MixedForm, vector: np.ndarray, energy: float) -> MPS:
    tensors = site_tensors(replace(basis, centre=Tensor.from_vector(vector, basis.centre)))
    return replace(matrix_product_state(tensors), energy=energy)
