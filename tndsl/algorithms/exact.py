"""Exact low levels: the window of DMRG in the middle of the chain, with nothing truncated.

A state is then a matrix from the right half to the left half, and only the Hamiltonians of the halves are
formed. They are about as large as one state.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from tndsl.algorithms.mps.sectors import half_bonds, total_charge
from tndsl.algorithms.mps.window import Window
from tndsl.linalg.krylov import lowest
from tndsl.operators.legs import line
from tndsl.operators.mpo import Chain
from tndsl.operators.terms import identity, whole_number
from tndsl.runtime.threads import serial_blas
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

MAX_SITES = 500  # only a sector of one or two particles fits in memory at this length
_VECTORS = 44  # that ARPACK and the product hold at once


def exact_spectrum(
    h: Tensor | Sequence[Tensor], sites: int, total: Any = None, periodic: bool = False, count: int = 1
) -> list[float]:
    """The lowest `count` levels of that total charge, or all if there are fewer.

    A degenerate level is listed as often as it occurs, but a multiplet of the symmetry only once. `h` is
    the term on every run of neighbouring sites, or a list of terms of which number i begins on site i.
    """
    chain, count = Chain.of(h, sites, periodic), whole_number(count, "count")
    symmetry, spaces = chain.sites[0].symmetry, chain.sites
    if len(spaces) > MAX_SITES:
        raise Error(
            f"`sites` passes the limit of {MAX_SITES} for an exact spectrum", "dmrg takes long chains"
        )
    charge = total_charge(symmetry, total)
    left, right = half_bonds(spaces, charge)
    outputs, inputs = (left[-1], spaces[len(left) - 1]), (right[-1], spaces[len(left)].dual)
    halves = sum(signature(symmetry, legs, legs).size for legs in (outputs, inputs))
    entries = _VECTORS * signature(symmetry, outputs, inputs).size + 3 * halves
    require_memory(8 * entries, f"the exact spectrum of {len(spaces):,} sites")
    with serial_blas:
        mirrored = [site.dual for site in reversed(spaces)]
        window = Window(chain, line(symmetry, charge), _fusions(left, spaces), _fusions(right, mirrored))
        return lowest(window.apply, Tensor.random(outputs, inputs, seed=0), count)[0]


def _fusions(bonds: Sequence[Space], sites: Sequence[Space]) -> Iterator[Tensor]:
    for (before, after), site in zip(pairwise(bonds), sites, strict=False):
        yield identity(site.symmetry, (before, site), (after,))
