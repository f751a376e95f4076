"""Two-site DMRG: a search for a good start, then sweeps, for each state that is wanted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from tndsl.algorithms.mps.search import EXACT_BOND, Search
from tndsl.algorithms.mps.sectors import Sector, TooManyCharges, total_charge
from tndsl.algorithms.mps.state import MPS, require_state
from tndsl.algorithms.mps.sweeping import Position, Sweeper
from tndsl.algorithms.mps.truncation import CUTOFF, Truncation
from tndsl.algorithms.mps.validation import require_fit, require_isometries
from tndsl.algorithms.mps.window import MixedForm
from tndsl.operators.arguments import flag, real_number, whole_number
from tndsl.operators.chain import Chain
from tndsl.operators.legs import line
from tndsl.operators.mpo import MPO
from tndsl.operators.sums import OperatorSum
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import Error
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

CHECKPOINT_VERSION = 2
ATTEMPTS = 3  # by default, where the chain may hold a trap


def dmrg(
    h: OperatorSum | Tensor | Sequence[Tensor],
    sites: int | Sequence[Space],
    max_dim: float,
    total: Any = None,
    *,
    periodic: bool = False,
    count: int = 1,
    sweeps: int = 40,
    tolerance: float = 1e-11,
    cutoff: float = CUTOFF,
    initial: MPS | None = None,
    attempts: int | None = None,
    seed: int = 0,
    checkpoint: PathLike | None = None,
) -> MPS:
    """Find the ground state of a chain by two-site DMRG with subspace expansion.

    A search at a small bond first finds how the charge is spread, so that the sweeps do not stall.

    Parameters
    ----------
    h : OperatorSum, Tensor or list of Tensor
        The Hamiltonian: a sum, the term on every run of neighbouring sites, or a list in which term i begins
        on site i.
    sites : int or list of Space
        The length of the chain. A list also gives the spaces of sites on which no term acts.
    max_dim : float
        The largest bond dimension Σ n_c d_c.
    total : charge, optional
        The charge of the whole chain. By default it is that of `initial`, or else the vacuum.
    periodic : bool
        Whether a term, or a list of terms, also joins the last site to the first.
    count : int
        How many of the lowest states to find, one after the other.
    sweeps : int
        The most sweeps for each state.
    tolerance : float
        The run has converged once a sweep changes the energy by less than this part of it.
    cutoff : float
        Schmidt values up to this are dropped.
    initial : MPS, optional
        The state to start from.
    attempts : int, optional
        How many starts compete in the search, `initial` being the first. By default there are up to three.
        With 0 there is no search, and the sweeps follow the first start wherever it leads.
    seed : int
        The seed of the random starts.
    checkpoint : str or path, optional
        A file in which the run is saved as it goes, and from which it resumes.

    Returns
    -------
    MPS
        The lowest state, with its `energy`, `variance` and whether it `converged`. Its `energies` and
        `states` list all `count`, or all that the sector has.

    Examples
    --------
    >>> state = tn.dmrg(tn.heisenberg(), 4, max_dim=10, total=0)
    >>> round(state.energy, 8), state.converged
    (-1.6160254, True)
    """
    chain, truncation = (
        Chain.of(h, sites, periodic),
        Truncation.of(real_number(max_dim, "max_dim", 1), cutoff),
    )
    count, seed = whole_number(count, "count"), whole_number(seed, "seed", 0)
    attempts = None if attempts is None else whole_number(attempts, "attempts", 0)
    sweeps, tolerance = whole_number(sweeps, "sweeps"), real_number(tolerance, "tolerance", 0)
    end = line(chain.symmetry, total_charge(chain.symmetry, total))
    sector = cache(lambda: Sector(chain.sites, *end.sectors))
    if initial is not None:
        require_state(initial, "initial")
        end = initial.tensors[-1].inputs[0] if total is None else end
        require_fit(initial.tensors, chain.sites, end, "`initial`")
    elif total is None:
        sector().warn_if_single("dmrg")

    problem = {"sites": len(chain.sites), "h": chain.record(), "periodic": periodic or None, "total": end}
    with serial_blas, Checkpoint(checkpoint, "dmrg", problem | vars(truncation)) as saved:
        run = saved.restore(lambda stored: _Run.restored(stored, chain, end))
        solver = _Solver(
            Sweeper(MPO.of(chain), truncation, sweeps, tolerance),
            sector,
            attempts,
            initial is not None,
            seed,
            saved,
        )
        first = solver.random_start(0, 0) if initial is None else MixedForm.at_right_end(initial.tensors)
        found = solver.solve(run or _Run(Position(first)), count)
    lowest, *excited = sorted(found, key=lambda state: state.energy or 0.0)
    return replace(lowest, _excited=tuple(excited))


@dataclass(frozen=True)
class _Run:
    """What a checkpoint holds: the position of the present state, and the states that are finished."""

    at: Position
    searched: bool = False
    lower: tuple[MPS, ...] = ()

    def stored(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self.at).items() if name != "state"}
        added = {"version": CHECKPOINT_VERSION, "searched": self.searched, "lower": self.lower}
        return vars(self.at.state) | fields | added

    @classmethod
    def restored(cls, stored: Any, chain: Chain, end: Space) -> "_Run":
        """Version 1 knew no search, so its state may be trapped: it is searched from before it goes on."""
        if (version := whole_number(stored.get("version", 1), "version")) > CHECKPOINT_VERSION:
            raise Error(f"its state has version {version}, and this release reads up to {CHECKPOINT_VERSION}")
        history = tuple(real_number(energy, "history") for energy in stored["history"])
        if version == 1:
            stored = {**stored, "searched": False, "lower": (), "unchecked": len(history)}
        state = MixedForm(tuple(stored["left"]), stored["centre"], tuple(stored["right"]))
        require_fit(state.tensors(Truncation()), chain.sites, end, "its state")
        require_isometries(state.left)
        require_isometries(state.right)
        for finished in stored["lower"]:
            require_state(finished, "lower")
            require_fit(finished.tensors, chain.sites, end, "a finished state")
        at = Position(
            state,
            flag(stored["rightwards"], "rightwards"),
            history,
            real_number(stored["discarded_weight"], "discarded_weight"),
            whole_number(stored["unchecked"], "unchecked", 0),
        )
        return cls(at, flag(stored["searched"], "searched"), tuple(stored["lower"]))


@dataclass(frozen=True)
class _Solver:
    sweeper: Sweeper
    sector: Callable[[], Sector]  # listed only if a random start needs it
    attempts: int | None
    is_given: bool  # whether the first start is the user's
    seed: int
    saved: Checkpoint

    def solve(self, run: _Run, count: int) -> Sequence[MPS]:
        found = run.lower
        while len(found) < count:
            state = self._lowest(run)
            if any(abs(state.overlap(other)) > 0.1 for other in found):
                break  # the sector has no further state
            found = (*found, state)
            if len(found) < count:
                run = _Run(Position(self.random_start(len(found), 0)), lower=found)
        return found[:count]

    def random_start(self, level: int, attempt: int) -> MixedForm:
        return self.sector().random(np.random.default_rng([self.seed, level, attempt]), attempt)

    def _starts(self, run: _Run) -> Iterator[MixedForm]:
        yield run.at.state
        first = 0 if self._is_foreign(run) else 1
        try:
            for attempt in range(first, first + (self.attempts or ATTEMPTS) - 1):
                yield self.random_start(len(run.lower), attempt)
        except TooManyCharges:
            return  # only a chain whose first state was given gets this far

    def _is_foreign(self, run: _Run) -> bool:
        """Whether the first start is not a random one, and so may lack any part of the lowest state."""
        return not run.lower and (self.is_given or bool(run.at.history))

    def _searched(self, run: _Run) -> MixedForm:
        mpo, is_foreign = self.sweeper.mpo, self._is_foreign(run)
        search = Search(mpo, [state.tensors for state in run.lower], self.seed)
        is_small = len(mpo.columns) <= EXACT_BOND and self.sector().fits(EXACT_BOND)
        if is_small and (exact := search.exact(self.sector().whole(), run.at.state if is_foreign else None)):
            return exact
        return search.best_of(self._starts(run), self.attempts or (2 if is_foreign else 1))

    def _lowest(self, run: _Run) -> MPS:
        """The lowest state that is orthogonal to those that are finished."""
        sweeper, at, lower = self.sweeper, run.at, [state.tensors for state in run.lower]
        if not run.searched and not sweeper.is_finished(at):
            self.saved.offer(run.stored())
            if self.attempts != 0:
                at = Position(self._searched(run), history=at.history, unchecked=at.unchecked)
            run = replace(run, searched=True)
        with progress("dmrg") as advance:
            for at in sweeper.steps(at, lower):  # noqa: B020
                self.saved.offer(replace(run, at=at).stored())
                energy = f", E = {at.history[-1]:.12g}" if at.history else ""
                advance(f"sweep {len(at.history) + 1}{energy}")
        tensors, converged = at.state.tensors(sweeper.truncation), sweeper.has_converged(at)
        return MPS(
            tensors,
            at.history[-1],
            at.discarded_weight,
            at.history,
            converged,
            _hamiltonian=sweeper.mpo.pieces,
        )
