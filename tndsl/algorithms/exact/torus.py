"""The levels of a closed chain of heights, with their momenta and topological sectors."""

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial, reduce
from itertools import islice
from typing import Any

import numpy as np

from tndsl.algorithms.exact.halves import Halves
from tndsl.algorithms.exact.heights import ClosedChain
from tndsl.algorithms.exact.ladders import Ladder, ascending
from tndsl.algorithms.exact.levels import Level, in_order
from tndsl.algorithms.exact.momenta import Orbits, favoured, tidy_momentum, with_one_momentum
from tndsl.algorithms.exact.torus_problem import TorusProblem
from tndsl.algorithms.exact.torus_state import TorusState
from tndsl.algorithms.sectors import TorusSectors
from tndsl.algorithms.tables import Table
from tndsl.operators.arguments import require_finite, whole_number
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.symmetry.base import Charge
from tndsl.tensor.tensor import Tensor

_PURE = 1e-16  # the weight outside its sector that an eigenvector may keep

Label = tuple[float, Charge]  # the momentum and the sector


def torus_levels(h: Tensor | Sequence[Tensor], sites: int, count: int = 1, flux: Any = None) -> Table[Level]:
    """Find the lowest levels of a chain on a torus: the closed chain of heights, which needs no braiding.

    Parameters
    ----------
    h : Tensor or list of Tensor
        The term on every run of neighbouring sites, or a list with the term that begins on each site. Its
        symmetry must have finitely many charges.
    sites : int
        The length of the chain.
    count : int
        How many levels to find.
    flux : charge, optional
        The charge that passes through the ring, by default the vacuum.

    Returns
    -------
    tuple of Level
        The lowest `count` in ascending order, or all if there are fewer; they print as a table. Each has an
        `energy`, a `momentum`, a `sector` and a `state`. A level is listed as often as it occurs.

    Examples
    --------
    >>> tn.torus_levels(tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci")), 12, count=4)
           energy   momentum       sector
    -9.2231573333   0.000000       (1, 1)
    -9.1506069472   3.141593   (tau, tau)
    -9.0322182501   0.000000   (tau, tau)
    -8.3711734834   3.141593       (1, 1)
    """
    problem, count = TorusProblem.of(h, sites, flux), whole_number(count, "count")
    count = problem.require_room(count)
    levels = []
    with serial_blas, progress("levels on the torus", count) as advance:
        sectors = TorusSectors(problem.symmetry, problem.flux)
        for level in islice(Torus(problem, sectors).levels(), count):
            levels.append(level)
            advance(f"energy {level.energy:.10g}")
    return in_order(levels, problem.scale, sectors.center.order)


class Torus:
    """A torus whose levels are found as they are asked for.

    Where the translation only permutes the heights, each momentum is a matrix of its own. A flux can mix
    them, and then the whole Hamiltonian is one matrix.
    """

    def __init__(self, problem: TorusProblem, sectors: TorusSectors) -> None:
        self._problem, self._sectors = problem, sectors
        self._chain = chain = ClosedChain(problem.sites, problem.flux)
        self._cells = len(problem.sites) // problem.cell
        translation = chain.shift(problem.cell)[0]
        terms = (chain.operator(h / problem.scale, first) for first, h in enumerate(problem.terms))
        self._orbits: Orbits | None = None
        self._ladders: dict[float | None, Ladder[Label]] = {}
        if problem.translation_permutes:
            self._orbits = Orbits(translation, reduce(_add, islice(terms, problem.cell)), self._cells)
            self._add_momenta(self._orbits)
        else:
            whole, resolve = reduce(_add, terms).tocsr(), partial(self._resolved, translation.tocsr())
            self._ladders[None] = Ladder(lambda: whole, chain.size, resolve)

    def levels(self, momentum: float | None = None) -> Iterator[Level]:
        """From the lowest up: all of them, or those of one momentum."""
        ladders = [
            ladder
            for k, ladder in self._ladders.items()
            if k is None or momentum is None or _same(k, momentum)
        ]
        for energy, (k, sector), vector in ascending(ladders):
            if momentum is None or _same(k, momentum):
                require_finite(energy := energy * self._problem.scale, "the energy")
                state = partial(_state, self._chain, self._orbits, k, vector)
                name = self._sectors.center.format(sector)
                yield Level(energy, k if self._cells > 1 else None, state, sector, name)

    def _add_momenta(self, orbits: Orbits) -> None:
        """A turn of the whole ring is the twist of the sector, which says what momenta there are."""
        twists = (cmath.phase(self._sectors.center.twist(z)) for z in self._sectors.sectors)
        momenta = (
            tidy_momentum((math.tau * n - twist) / self._cells, self._cells)
            for twist in twists
            for n in range(self._cells)
        )
        found: dict[float, Ladder[Label]] = {}
        for k in sorted(momenta):
            if not any(_same(k, other) for other in found):
                resolve = partial(self._resolved_within, orbits, k)
                self._ladders[k] = found[k] = Ladder(partial(orbits.hamiltonian, k), orbits.size(k), resolve)
        if orbits.is_real:
            for k, ladder in found.items():
                ladder.twin = next((twin for other, twin in found.items() if _same(k, -other)), None)

    def _resolved(self, translation: Any, vector: np.ndarray) -> tuple[Label, np.ndarray]:
        sector, part = self._in_one_sector(vector)
        k, part = with_one_momentum(part, translation.dot, self._cells)
        return (k, sector), part

    def _resolved_within(self, orbits: Orbits, k: float, amplitudes: np.ndarray) -> tuple[Label, np.ndarray]:
        sector, part = self._in_one_sector(vector := orbits.expanded(k, amplitudes))
        return (k, sector), amplitudes if part is vector else orbits.reduced(k, part)

    def _in_one_sector(self, vector: np.ndarray) -> tuple[Charge, np.ndarray]:
        """A sector that an eigenvector holds, and its normalised part in it."""
        phi = self._sectors.unwound(self._halves.tensor(vector))
        weights = self._sectors.weights(phi)
        sector = self._sectors.sectors[chosen := favoured(weights)]
        if np.delete(weights, chosen).sum() > _PURE:
            vector = self._halves.vector(self._sectors.part(phi, sector))
            vector /= np.linalg.norm(vector)
        return sector, vector

    @cached_property
    def _halves(self) -> Halves:
        return Halves(self._chain)


def _state(chain: ClosedChain, orbits: Orbits | None, k: float, vector: np.ndarray) -> TorusState:
    return TorusState(chain, orbits.expanded(k, vector) if orbits else vector)


def _add(a: Any, b: Any) -> Any:
    return a.tocsr() + b.tocsr()


def _same(k: float, other: float) -> bool:
    return abs(math.remainder(k - other, math.tau)) < 1e-6
