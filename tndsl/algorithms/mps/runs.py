"""A whole run of DMRG: sweeps for one state after another, with the search wherever it is called for."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tndsl.algorithms.mps.search import EXACT_BOND, TrapSearch
from tndsl.algorithms.mps.sectors import Sector, TooManyCharges
from tndsl.algorithms.mps.state import MPS, require_state
from tndsl.algorithms.mps.sweeping import LEAST_RAMP_BOND, RAMP, Position, Sweeper
from tndsl.algorithms.mps.validation import require_fit, require_isometries
from tndsl.algorithms.mps.window import MixedForm
from tndsl.algorithms.truncation import Truncation
from tndsl.operators.arguments import flag, real_number, whole_number
from tndsl.operators.chain import Chain
from tndsl.storage.checkpoint import Checkpoint
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.support.progress import progress
from tndsl.tensor.space import Space

CHECKPOINT_VERSION = 3
ATTEMPTS = 4  # by default, where the chain may hold a trap


@dataclass(frozen=True)
class Run:
    """What a checkpoint holds: the position of the present state, and the states that are finished."""

    at: Position
    searched: bool = False  # whether the present state has been through the search
    lower: tuple[MPS, ...] = ()

    def stored(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self.at).items() if name != "state"}
        added = {"version": CHECKPOINT_VERSION, "searched": self.searched, "lower": self.lower}
        return vars(self.at.state) | fields | added

    @classmethod
    def restored(cls, stored: Any, chain: Chain, end: Space) -> "Run":
        """Version 1 knew no search, so its state may be trapped: it is searched from before it goes on."""
        if (version := whole_number(stored.get("version", 1), "version")) > CHECKPOINT_VERSION:
            raise Error(f"its state has version {version}, and this release reads up to {CHECKPOINT_VERSION}")
        history = tuple(real_number(energy, "history") for energy in stored["history"])
        if version == 1:
            stored = {**stored, "searched": False, "lower": (), "unchecked": len(history)}
            stored |= {"has_bottleneck": False, "ramp": 0}
        halfway = stored["halfway"] if version >= 3 else None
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
            flag(stored["has_bottleneck"], "has_bottleneck"),
            min(whole_number(stored["ramp"], "ramp", 0), len(RAMP)),
            None if halfway is None else real_number(halfway, "halfway"),
        )
        return cls(at, flag(stored["searched"], "searched"), tuple(stored["lower"]))


@dataclass(frozen=True)
class Solver:
    sweeper: Sweeper
    sector: Callable[[], Sector]  # listed only if a random start needs it
    attempts: int | None
    is_given: bool  # whether the first start is the user's
    seed: int
    saved: Checkpoint

    def solve(self, run: Run, count: int) -> Sequence[MPS]:
        found = run.lower
        while len(found) < count:
            state = self._lowest(run)
            if any(abs(state.overlap(other)) > 0.1 for other in found):
                warnings.warn(
                    f"dmrg found only {len(found)} of the {count} states: at this `max_dim` "
                    "it cannot make another one orthogonal to them",
                    AccuracyWarning,
                    stacklevel=3,
                )
                break
            found = (*found, state)
            if len(found) == count or self.sector().count(len(found) + 1) == len(found):
                break
            run = Run(self.first_position(len(found)), lower=found)
        return found[:count]

    def first_position(self, level: int) -> Position:
        """A random start for the state above so many others."""
        width = min(self.sweeper.truncation.max_dim or np.inf, LEAST_RAMP_BOND)
        return Position.of_random(self._random_start(level, 0, width))

    def _random_start(self, level: int, attempt: int, width: float = 0) -> MixedForm:
        return self.sector().random(np.random.default_rng([self.seed, level, attempt]), attempt, width)

    def _lowest(self, run: Run) -> MPS:
        """The lowest state that is orthogonal to those that are finished."""
        sweeper, lower = self.sweeper, [state.tensors for state in run.lower]
        with progress("dmrg") as advance:
            while len(run.at.history) < sweeper.sweeps or not run.at.is_between_sweeps:
                if self._needs_search(run):
                    self.saved.offer(run.stored())
                    at = Position(self._searched(run), history=run.at.history, unchecked=len(run.at.history))
                    run = replace(run, at=at, searched=True)
                for at in sweeper.steps(run.at, lower):
                    run = replace(run, at=at)
                    self.saved.offer(run.stored())
                    advance(str(at))
                    if self._needs_search(run):
                        break
                else:
                    break
        at, pieces = run.at, sweeper.mpo.pieces
        converged = sweeper.has_converged(at) and not self._needs_search(run)
        tensors = at.state.tensors(sweeper.truncation)
        return MPS(tensors, at.history[-1], at.discarded_weight, at.history, converged, _hamiltonian=pieces)

    def _needs_search(self, run: Run) -> bool:
        at = run.at
        if run.searched or self.attempts == 0:
            return False
        if at.is_between_sweeps and at.has_bottleneck:
            return True
        return bool(self.attempts or self._is_foreign(run) or self._is_small)

    def _is_foreign(self, run: Run) -> bool:
        """Whether the start was not a random one, and so may lack any part of the lowest state."""
        return not run.lower and (self.is_given or run.at.unchecked > 0)

    @cached_property
    def _is_small(self) -> bool:
        return len(self.sweeper.mpo.columns) <= EXACT_BOND and self.sector().fits(EXACT_BOND)

    def _searched(self, run: Run) -> MixedForm:
        search = TrapSearch(self.sweeper.mpo, [state.tensors for state in run.lower], self.seed)
        given = run.at.state if self._is_foreign(run) else None
        if self._is_small and (exact := search.exact(self.sector().whole(), given)):
            return exact
        return search.best_of(self._starts(run), self.attempts or 2, run.at.has_bottleneck)

    def _starts(self, run: Run) -> Iterator[MixedForm]:
        yield run.at.state
        is_fresh = not run.at.history and not self._is_foreign(run)  # then that was random start number 0
        with suppress(TooManyCharges):  # only a chain whose first state was given gets that far
            for attempt in range((self.attempts or ATTEMPTS) - 1):
                yield self._random_start(len(run.lower), attempt + is_fresh)
