"""A whole run: stages of growing bond, then of more layers, each optimised until it settles."""

from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from typing import Any

import numpy as np

from tndsl.algorithms.lbfgs import Memory
from tndsl.algorithms.mera.alignment import aligned
from tndsl.algorithms.mera.bonds import BondRequest
from tndsl.algorithms.mera.cooling import cooled
from tndsl.algorithms.mera.growth import WireDensities, first_circuit, resized, wire_densities
from tndsl.algorithms.mera.layer import Circuit, Spaces
from tndsl.algorithms.mera.optimisers import OPTIMISERS, Steps, svd_sweeps
from tndsl.algorithms.mera.problem import Evaluation
from tndsl.algorithms.mera.settings import SHORT_STAGE, Settings
from tndsl.algorithms.mera.stored import circuit_from, gates_of, is_memory
from tndsl.storage.checkpoint import Checkpoint
from tndsl.support.errors import Error
from tndsl.support.progress import progress
from tndsl.tensor.tensor import Tensor

WINDOW = 10  # steps over which the energy must settle
ATTEMPT = 50  # steps after which the random starts are compared
SCOUTING = 35  # those of them before the repeating layer is aligned
RIVALRY = 25  # steps after which the rival cuts of a chosen bond are
MAX_DEPTH = 16


@dataclass(frozen=True)
class RunState:
    """Where a run stands, with all that it needs to go on."""

    circuit: Circuit
    scales: list[float]  # of this stage and those to come
    sweeps: int  # that open this stage
    step: int = 0  # within the stage
    steps: int = 0  # in all
    energies: list[float] = field(default_factory=list)  # the latest of this stage
    converged: bool = False
    shallower: float | None = None  # the energy before the last layer was added
    guess: tuple[Tensor, ...] = ()
    memory: Memory = ()

    def stored(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)} | {"circuit": gates_of(self.circuit)}


class StagedRun:
    """Leads a circuit through the stages of one run."""

    def __init__(self, request: BondRequest, depth: int, settings: Settings) -> None:
        self._request, self._problem = request, request.problem
        self._depth, self._settings = depth, settings

    def optimise(
        self, checkpoint: Checkpoint, initial: tuple[Circuit, WireDensities] | None
    ) -> tuple[Evaluation, RunState]:
        run = checkpoint.restore(self._restored) or self._first(initial)
        while True:
            checkpoint.offer(run.stored())
            point = self._problem.evaluate(run.circuit, run.guess, precise=True)
            with closing(self._stage(point, run)) as stage:
                for reached in stage:
                    point, run = reached
                    checkpoint.offer(run.stored())
            if (following := self._following(point, run)) is None:
                return self._problem.evaluate(point.circuit, point.closure.guess, precise=True), run
            is_just_cut = len(following.scales) == 1 and run.scales[0] > 1
            run = self._or_afresh(following) if is_just_cut and initial is None else following

    def _first(self, initial: tuple[Circuit, WireDensities] | None) -> RunState:
        if initial is None:
            attempts = range(self._settings.attempts if self._settings.iterations else 1)
            return min(map(self._attempt, attempts), key=lambda found: found[0].energy)[1]
        reached = max(layer.spaces.coarse.dim for layer in initial[0])
        return self._opened(*initial, self._scales(reached), self._depth, 0)

    def _scales(self, reached: float = 0) -> list[float]:
        return self._request.scales(self._depth, reached) if self._settings.iterations else [1.0]

    def _attempt(self, number: int) -> tuple[Evaluation, RunState]:
        """A random start, a few steps on. Some end in minima that no larger bond would get them out of."""
        scales, spaces = self._feasible(self._scales(), self._depth, ())
        sweeps = self._settings.sweeps(scales[0])
        generator = np.random.default_rng([self._settings.seed, 0, number])
        is_scouted = self._problem.repeats and sweeps > 0
        if is_scouted:  # under a spare layer, the one that is to repeat is free to choose its coarse basis
            spaces = [*spaces, spaces[-1]]
        circuit = cooled(self._problem, first_circuit(self._problem, spaces, generator), sweeps)
        if not is_scouted:
            return self._tried(RunState(circuit, scales, sweeps), ATTEMPT)
        point, _ = self._tried(RunState(circuit, scales, sweeps), SCOUTING)
        *_, fine, coarse, _ = point.densities()
        circuit = (*point.circuit[:-2], aligned(point.circuit[-2], fine, coarse, generator))
        return self._tried(RunState(circuit, scales, 0), ATTEMPT - SCOUTING)

    def _tried(self, run: RunState, steps: int) -> tuple[Evaluation, RunState]:
        """One of several rivals, after so many steps of its stage."""
        point = self._problem.evaluate(run.circuit, precise=True)
        with closing(self._stage(point, run)) as stage:
            for reached in islice(stage, steps):
                point, run = reached
        return point, run

    def _or_afresh(self, cut: RunState) -> RunState:
        """The better of a state that was cut to its chosen spaces, and of one that is grown into them.

        So a number does no worse than those spaces would, had they been given.
        """
        spaces = [layer.spaces for layer in cut.circuit]
        fresh = StagedRun(self._request.fixed_at(spaces), self._depth, self._settings)
        run = fresh._first(None)
        while len(run.scales) > 1:
            run = fresh._next_bond(*fresh._tried(run, self._settings.iterations))
        rivals = (self._tried(rival, max(0, SHORT_STAGE - rival.step)) for rival in (cut, run))
        return min(rivals, key=lambda found: found[0].energy)[1]

    def _following(self, point: Evaluation, run: RunState) -> RunState | None:
        """The start of the next stage: a larger bond, then one more layer, and None once neither is due."""
        depth, tolerance = len(run.circuit), self._settings.layer_tolerance
        is_last = len(run.scales) == 1
        if is_last and (tolerance is None or depth >= MAX_DEPTH or not self._settings.iterations):
            return None
        if is_last and run.shallower is not None and run.shallower - point.energy <= (tolerance or 0):
            return None
        if is_last:  # one more copy of the repeating layer leaves the state as it is
            circuit = (*point.circuit, point.circuit[-1])
            return RunState(circuit, [1.0], 0, steps=run.steps, shallower=point.energy, guess=run.guess)
        return self._next_bond(point, run)

    def _next_bond(self, point: Evaluation, run: RunState) -> RunState:
        densities = wire_densities(point.circuit, point.densities())
        return self._opened(point.circuit, densities, run.scales[1:], len(run.circuit), run.steps)

    def _feasible(
        self, scales: list[float], depth: int, densities: WireDensities
    ) -> tuple[list[float], list[Spaces]]:
        """The stages from the first whose spaces can hold the state, and those spaces."""
        for k, scale in enumerate(scales[:-1]):
            with suppress(Error):
                return scales[k:], self._request.spaces(depth, scale, densities)
        return scales[-1:], self._request.spaces(depth, scales[-1], densities)

    def _opened(
        self, old: Circuit, densities: WireDensities, scales: list[float], depth: int, steps: int
    ) -> RunState:
        """The start of a stage, from an old circuit carried over to that stage's spaces."""
        scales, spaces = self._feasible(scales, depth, densities)
        choices = self._request.rivals(depth, densities) if scales[0] == 1 else [spaces]

        def carried(spaces: list[Spaces]) -> RunState:
            generator = np.random.default_rng([self._settings.seed, len(scales)])
            is_new = any(rows != old[min(k, len(old) - 1)].spaces for k, rows in enumerate(spaces))
            circuit = resized(self._problem, old, densities, spaces, generator)
            return RunState(circuit, scales, self._settings.sweeps(scales[0]) if is_new else 0, steps=steps)

        if len(choices) == 1:
            return carried(spaces)
        rivals = (self._tried(carried(choice), RIVALRY) for choice in choices)
        return min(rivals, key=lambda found: found[0].energy)[1]

    def _stage(self, point: Evaluation, run: RunState) -> Generator[tuple[Evaluation, RunState], None, None]:
        problem, tolerance = self._problem, self._settings.tolerance
        left = max(0, self._settings.steps(run.scales[0]) - run.step)
        if has_settled(run.energies, tolerance):
            return
        label = f"MERA, {len(run.circuit)} layers, bond {run.circuit[-1].spaces.coarse.dim:.3g}"
        with progress(label, left) as advance:
            for reached, memory in islice(self._steps(point, run), left):
                energies = [*run.energies[-WINDOW:], reached.energy] if run.step >= run.sweeps else []
                run = replace(
                    run,
                    circuit=reached.circuit,
                    step=run.step + 1,
                    steps=run.steps + 1,
                    energies=energies,
                    converged=has_settled(energies, tolerance),
                    guess=reached.closure.guess,
                    memory=memory,
                )
                point, left = reached, left - 1
                advance(f"energy per site {point.energy * problem.unit:.10f}")
                yield point, run
                if run.converged:
                    return
        if left:  # the optimiser found no way down
            yield point, replace(run, converged=True)

    def _steps(self, point: Evaluation, run: RunState) -> Steps:
        sweeps = svd_sweeps(self._problem, point, ())
        for _ in range(run.step, run.sweeps):
            point, memory = next(sweeps)
            yield point, memory
        yield from OPTIMISERS[self._settings.optimiser](self._problem, point, run.memory)

    def _restored(self, value: Any) -> RunState:
        run = RunState(**{**value, "circuit": circuit_from(self._problem, value["circuit"])})
        numbers = [*run.scales, *run.energies, run.shallower or 0.0]
        if not (
            run.scales
            and all(type(n) is int for n in (run.sweeps, run.step, run.steps))
            and all(type(x) is float for x in numbers)
            and is_memory(run.memory)
            and self._problem.fits(run.circuit, run.guess)
        ):
            raise Error("its contents are malformed")
        return run


def has_settled(energies: list[float], tolerance: float) -> bool:
    return len(energies) > WINDOW and max(energies) - min(energies) <= tolerance
