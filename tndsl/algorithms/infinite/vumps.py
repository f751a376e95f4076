"""The ground state of an infinite chain, by the variational uniform MPS algorithm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tndsl.algorithms.infinite.canonical import UniformMPS
from tndsl.algorithms.infinite.cell import UnitCell
from tndsl.algorithms.infinite.environments import CellMPO
from tndsl.algorithms.infinite.iteration import Iterate
from tndsl.algorithms.infinite.state import InfiniteMPS
from tndsl.algorithms.infinite.stored import checked_state
from tndsl.algorithms.mps.bottlenecks import moves_of
from tndsl.algorithms.truncation import Truncation
from tndsl.operators.arguments import flag, real_number, require_finite, whole_number
from tndsl.operators.legs import line
from tndsl.operators.sums import OperatorSum
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import Error
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.tensor.factorizations import svd
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

GROWTH = 1.6  # of the bond from one stage to the next
OVERSHOOT = 1.2  # the bond grows past `max_dim` and is cut back, which shares it out among the charges
STAGE = 12  # iterations, at most, before the bond grows
TRIAL_BOND = 16  # at which the starts are compared
MAX_STARTS = 4


def vumps(
    h: OperatorSum | Tensor | Sequence[Tensor],
    max_dim: float,
    cell: int | None = None,
    total: Any = None,
    *,
    iterations: int = 500,
    tolerance: float = 1e-7,
    cutoff: float = 1e-8,
    initial: InfiniteMPS | None = None,
    seed: int = 0,
    checkpoint: PathLike | None = None,
) -> InfiniteMPS:
    """Find the ground state of an infinite chain. The bond grows in stages, and picks its own charges.

    Parameters
    ----------
    h : Tensor, list of Tensor or OperatorSum
        The term on every run of neighbouring sites; a list in which term i begins on site i of the cell; or
        a sum of the terms that begin in one cell. They may reach into the cells after it.
    max_dim : float
        The largest bond dimension Σ n_c d_c.
    cell : int, optional
        The number of sites after which the state repeats. By default it is that of `initial`, or of `h`.
    total : charge, optional
        The charge of one cell, such as its number of particles. It must be Abelian. By default it is that of
        `initial`, or the vacuum.
    iterations : int
        The most iterations.
    tolerance : float
        The run has converged once the gradient is below this, relative to the largest entry of any term. The
        energy's error from that is about its square.
    cutoff : float
        Schmidt values up to this are dropped.
    initial : InfiniteMPS, optional
        The state to start from.
    seed : int
        The seed of the random starts.
    checkpoint : str or path, optional
        A file in which the run is saved as it goes, and from which it resumes.

    Returns
    -------
    InfiniteMPS
        The state, with its `energy` for each site and whether it `converged`.

    Examples
    --------
    >>> round(tn.vumps(tn.ising(2), max_dim=4).energy, 5)
    -2.12709
    """
    if initial is not None:
        if not isinstance(initial, InfiniteMPS):
            raise Error(f"`initial` must be a result of vumps, not {type(initial).__name__}")
        cell = len(initial.sites) if cell is None else cell
        total = next(iter(initial._background.dual.sectors)) if total is None else total
    unit, truncation = UnitCell.of(h, cell, total), Truncation.of(real_number(max_dim, "max_dim", 1), cutoff)
    iterations, tolerance = whole_number(iterations, "iterations"), real_number(tolerance, "tolerance", 0)
    given = initial and checked_state(vars(initial._state), unit.sites, "`initial`")
    solver = _Solver(unit, CellMPO(unit.h.tensors), truncation)
    problem = {"h": unit.chain.record(), "total": unit.background.dual, **vars(truncation)}
    generator = np.random.default_rng(whole_number(seed, "seed", 0))
    with serial_blas, Checkpoint(checkpoint, "vumps", problem) as saved, progress("vumps") as advance:
        run = saved.restore(solver.restored) or _Run(
            Iterate.at(solver.mpo, given) if given else solver.start(generator)
        )
        while len(run.history) < iterations and (run.is_growing or run.point.gradient > tolerance):
            run = solver.step(run)
            saved.offer(run.stored())
            advance(str(run))
        state = run.point.state.truncated(truncation) if run.is_growing else run.point.state
        point = Iterate.at(solver.mpo, state)
    require_finite(energy := point.energy * unit.h.unit, "the energy")
    converged = not run.is_growing and run.point.gradient <= tolerance
    return InfiniteMPS(
        energy, point.gradient, converged, run.history, state, unit.chain.sites, unit.background, unit.h
    )


@dataclass(frozen=True)
class _Run:
    point: Iterate
    history: tuple[float, ...] = ()
    is_growing: bool = True
    age: int = 0  # iterations since the bond changed

    def __str__(self) -> str:
        point = self.point
        return f"bond {point.state.width:.0f}, E = {self.history[-1]:.12g}, gradient {point.gradient:.0e}"

    def stored(self) -> dict[str, Any]:
        return vars(self.point.state) | {"history": self.history, "growing": self.is_growing, "age": self.age}


@dataclass(frozen=True)
class _Solver:
    unit: UnitCell
    mpo: CellMPO
    truncation: Truncation

    def restored(self, stored: Any) -> _Run:
        return _Run(
            Iterate.at(self.mpo, checked_state(stored, self.unit.sites, "its state")),
            tuple(real_number(energy, "history") for energy in stored["history"]),
            flag(stored["growing"], "growing"),
            whole_number(stored["age"], "age", 0),
        )

    def start(self, generator: np.random.Generator) -> Iterate:
        """The best of one random start for each class of charges that a bond may carry."""
        points = [
            Iterate.at(self.mpo, UniformMPS.random(self.unit.sites, edge, generator))
            for edge in self._edges()
        ]
        if len(points) == 1:
            return points[0]
        trial = replace(self, truncation=replace(self.truncation, max_dim=min(TRIAL_BOND, self._max_dim)))
        for i, point in enumerate(points):
            run = _Run(point)
            while run.is_growing or (run.age < STAGE and run.point.gradient > 1e-4):
                run = trial.step(run)
            points[i] = run.point
        return min(points, key=lambda point: point.energy)

    def _edges(self) -> Iterator[Space]:
        """A charge of each class that the sites cannot turn into another, but for mere relabellings.

        The bonds of the Haldane chain, for one, carry half-integer spins, which its sites never make.
        """
        symmetry, moves = self.unit.background.symmetry, moves_of(self.unit.sites)
        known = [symmetry.vacuum]
        others = [c for c in symmetry.charges or symmetry.sample() if symmetry.dim(c) > 1 + 1e-9]
        for charge in sorted(others, key=symmetry.dim):
            near = {charge}
            for _ in range(4):
                near |= {c for a in near for move in moves for c in symmetry.fuse(a, move)}
            if min(map(symmetry.dim, near)) > 1 + 1e-9 and near.isdisjoint(known):
                known.append(charge)
        return (line(symmetry, charge) for charge in known[:MAX_STARTS])

    @property
    def _max_dim(self) -> float:
        return self.truncation.max_dim or np.inf

    def step(self, run: _Run) -> _Run:
        """One iteration, after which the bond grows or is cut back if its stage has settled."""
        point = run.point.improved()
        run = replace(
            run, point=point, history=(*run.history, point.energy * self.unit.h.unit), age=run.age + 1
        )
        if not run.is_growing:
            return run
        smallest = max(min(min(s.diagonal()) for s in svd(c).s.blocks.values()) for c in point.state.bonds)
        cutoff, width = self.truncation.cutoff, point.state.width
        if run.age < STAGE and point.gradient > max(min(smallest, 1e-2), cutoff):
            return run
        wanted = min(max(GROWTH * width, width + 8), OVERSHOOT * self._max_dim + 2)
        if wanted > 1.05 * width and (larger := point.expanded(wanted, max(cutoff, 1e-13))):
            return replace(run, point=larger, age=0)
        cut = Iterate.at(self.mpo, point.state.truncated(self.truncation), point)
        return replace(run, point=cut, is_growing=False, age=0)
