"""A whole run: stages of growing bond, then of more layers, each optimised until it settles."""

from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from itertools import islice
from typing import Any

import numpy as np

from tndsl.algorithms.mera.bonds import BondRequest
from tndsl.algorithms.mera.choice import Cut
from tndsl.algorithms.mera.cooling import cooled
from tndsl.algorithms.mera.growth import WireDensities, first_circuit, resized, wire_densities
from tndsl.algorithms.mera.layer import Circuit, Spaces
from tndsl.algorithms.mera.optimisers import OPTIMISERS, Memory, Steps, svd_sweeps
from tndsl.algorithms.mera.problem import Evaluation
from tndsl.algorithms.mera.stored import circuit_from, gates_of
from tndsl.operators.arguments import real_number, whole_number
from tndsl.storage.checkpoint import Checkpoint
from tndsl.support.errors import Error
from tndsl.support.progress import progress
from tndsl.tensor.tensor import Tensor

SWEEPS = 10  # SVD sweeps open a stage, since they also move the states that have no weight yet
WINDOW = 10  # steps over which the energy must settle
SHORT_STAGE, TRIAL_STAGE = 100, 30  # steps of a small stage, and of one that is about to be cut
ATTEMPT = 50  # steps after which the random starts are compared
RIVALRY = 25  # steps after which the two cuts of a chosen bond are
MAX_DEPTH = 16


@dataclass(frozen=True)
class Settings:
    iterations: int
    tolerance: float
    optimiser: str
    seed: int
    attempts: int
    layer_tolerance: float | None = None  # None adds no layers

    @staticmethod
    def checked(
        iterations: Any, tolerance: Any, optimiser: Any, optimizer: Any, seed: Any, attempts: Any
    ) -> "Settings":
        return Settings(
            whole_number(iterations, "iterations", 0),
            real_number(tolerance, "tolerance", 0),
            _optimiser_named(optimiser, optimizer),
            whole_number(seed, "seed", 0),
            whole_number(attempts, "attempts"),
        )

    def steps(self, scale: float) -> int:
        """The most steps of a stage whose bond is this part of the final one."""
        if scale == 1:
            return self.iterations
        if scale > 1:
            return min(self.iterations, TRIAL_STAGE)
        return min(self.iterations, max(SHORT_STAGE, int(self.iterations * scale**2)))

    def sweeps(self, scale: float) -> int:
        return min(SWEEPS, self.steps(scale) // 4)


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
            run = following

    def _first(self, initial: tuple[Circuit, WireDensities] | None) -> RunState:
        if initial is None:
            attempts = range(self._settings.attempts if self._settings.iterations else 1)
            return min(map(self._attempt, attempts), key=lambda found: found[0])[1]
        reached = max(layer.spaces.coarse.dim for layer in initial[0])
        return self._opened(*initial, self._scales(reached), self._depth, 0)

    def _scales(self, reached: float = 0) -> list[float]:
        return self._request.scales(self._depth, reached) if self._settings.iterations else [1.0]

    def _attempt(self, number: int) -> tuple[float, RunState]:
        """A random start, a few steps on. Some end in minima that no larger bond would get them out of."""
        scales, spaces = self._feasible(self._scales(), self._depth, ())
        sweeps = self._settings.sweeps(scales[0])
        generator = np.random.default_rng([self._settings.seed, 0, number])
        circuit = cooled(self._problem, first_circuit(self._problem, spaces, generator), sweeps, generator)
        return self._tried(RunState(circuit, scales, sweeps), ATTEMPT)

    def _tried(self, run: RunState, steps: int) -> tuple[float, RunState]:
        """One of several rivals, with its energy, after so many steps of its stage."""
        point = self._problem.evaluate(run.circuit, precise=True)
        with closing(self._stage(point, run)) as stage:
            for reached in islice(stage, steps):
                point, run = reached
        return point.energy, run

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
        densities = wire_densities(point.circuit, point.densities())
        return self._opened(point.circuit, densities, run.scales[1:], depth, run.steps)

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
        choices = [spaces]
        with suppress(Error):  # the other cut may not hold the state
            if (balanced := self._request.spaces(depth, scales[0], densities, Cut.BALANCED)) != spaces:
                choices.append(balanced)

        def carried(spaces: list[Spaces]) -> RunState:
            generator = np.random.default_rng([self._settings.seed, len(scales)])
            is_new = any(rows != old[min(k, len(old) - 1)].spaces for k, rows in enumerate(spaces))
            circuit = resized(self._problem, old, densities, spaces, generator)
            return RunState(circuit, scales, self._settings.sweeps(scales[0]) if is_new else 0, steps=steps)

        if len(choices) == 1:
            return carried(spaces)
        rivals = (self._tried(carried(choice), RIVALRY) for choice in choices)
        return min(rivals, key=lambda found: found[0])[1]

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
        vectors = [x for pair in run.memory for x in pair]
        if not (
            run.scales
            and all(type(n) is int for n in (run.sweeps, run.step, run.steps))
            and all(type(x) is float for x in numbers)
            and all(len(pair) == 2 for pair in run.memory)
            and all(x.dtype == float and x.shape == (len(vectors[0]),) for x in vectors)
            and self._problem.fits(run.circuit, run.guess)
        ):
            raise Error("its contents are malformed")
        return run


def _optimiser_named(optimiser: Any, optimizer: Any) -> str:
    """The argument has a British and an American spelling."""
    if optimiser is not None and optimizer is not None:
        raise Error("`optimiser` and `optimizer` are one argument, and it is given twice")
    argument, name = ("optimiser", optimiser) if optimizer is None else ("optimizer", optimizer)
    if name is None:
        return "lbfgs"
    if not isinstance(name, str) or name not in OPTIMISERS:
        hints = [
            f"did you mean `{near}`?" for near in get_close_matches(str(name)[:100].lower(), OPTIMISERS, 1)
        ]
        raise Error(f'`{argument}` is "lbfgs" or "svd", not {name!r:.40}', *hints)
    return name


def has_settled(energies: list[float], tolerance: float) -> bool:
    return len(energies) > WINDOW and max(energies) - min(energies) <= tolerance
