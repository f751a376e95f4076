"""A whole run: stages of growing bond, then of more layers, each optimised until it settles."""

from collections import deque
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field, fields, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from tndsl.algorithms.mera.bonds import Request
from tndsl.algorithms.mera.growth import WireDensities, first_circuit, resized, wire_densities
from tndsl.algorithms.mera.layer import Circuit, Spaces
from tndsl.algorithms.mera.optimisers import OPTIMISERS, Memory, Steps, cooled, svd_sweeps
from tndsl.algorithms.mera.problem import Point
from tndsl.algorithms.mera.stored import circuit_from, gates_of
from tndsl.operators.terms import real_number, whole_number
from tndsl.storage.checkpoint import Checkpoint
from tndsl.support.errors import Error, did_you_mean
from tndsl.support.progress import progress
from tndsl.tensor.tensor import Tensor

SWEEPS = 10  # SVD sweeps open a stage, since they also move the states that have no weight yet
WINDOW = 10  # steps over which the energy must settle
SHORT_STAGE, TRIAL_STAGE = 100, 30  # steps of a small stage, and of one that is about to be cut
ATTEMPT = 50  # steps after which the random starts are compared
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
    def checked(iterations: Any, tolerance: Any, optimiser: Any, seed: Any, attempts: Any) -> "Settings":
        if not isinstance(optimiser, str) or optimiser not in OPTIMISERS:
            notes = did_you_mean(str(optimiser), OPTIMISERS)
            raise Error(f'`optimiser` is "lbfgs" or "svd", not {optimiser!r:.40}', *notes)
        return Settings(
            whole_number(iterations, "iterations", 0),
            real_number(tolerance, "tolerance", 0),
            optimiser,
            whole_number(seed, "seed", 0),
            whole_number(attempts, "attempts"),
        )

    def steps(self, scale: float) -> int:
        if scale == 1:
            return self.iterations
        return min(
            self.iterations, TRIAL_STAGE if scale > 1 else max(SHORT_STAGE, int(self.iterations * scale**2))
        )

    def sweeps(self, scale: float) -> int:
        return min(SWEEPS, self.steps(scale) // 4)


@dataclass(frozen=True)
class Place:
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


class Search:
    def __init__(self, request: Request, depth: int, settings: Settings) -> None:
        self._request, self._problem = request, request.problem
        self._depth, self._settings = depth, settings

    def run(
        self, checkpoint: Checkpoint, initial: tuple[Circuit, WireDensities] | None
    ) -> tuple[Point, Place]:
        place = checkpoint.restore(self._restored) or self._first(initial)
        while True:
            checkpoint.offer(place.stored())
            point = self._problem.evaluate(place.circuit, place.guess, precise=True)
            with closing(self._stage(point, place)) as stage:
                for reached in stage:
                    point, place = reached
                    checkpoint.offer(place.stored())
            if (following := self._following(point, place)) is None:
                return self._problem.evaluate(point.circuit, point.closure.guess, precise=True), place
            place = following

    def _first(self, initial: tuple[Circuit, WireDensities] | None) -> Place:
        if initial is None:
            attempts = range(self._settings.attempts if self._settings.iterations else 1)
            return min(map(self._attempt, attempts), key=lambda found: found[0])[1]
        reached = max(layer.spaces.coarse.dim for layer in initial[0])
        return self._opened(*initial, self._scales(reached), self._depth, 0)

    def _scales(self, reached: float = 0) -> list[float]:
        return self._request.scales(self._depth, reached) if self._settings.iterations else [1.0]

    def _attempt(self, number: int) -> tuple[float, Place]:
        """A random start, a few steps on. Some end in minima that no larger bond would get them out of."""
        scales, spaces = self._feasible(self._scales(), self._depth, ())
        sweeps = self._settings.sweeps(scales[0])
        circuit = first_circuit(
            self._problem, spaces, np.random.default_rng([self._settings.seed, 0, number])
        )
        place = Place(cooled(self._problem, circuit, sweeps), scales, sweeps)
        point = self._problem.evaluate(place.circuit, precise=True)
        with closing(self._stage(point, place)) as stage:
            point, place = deque(chain([(point, place)], islice(stage, ATTEMPT)), maxlen=1)[0]
        return point.energy, place

    def _following(self, point: Point, place: Place) -> Place | None:
        depth, tolerance = len(place.circuit), self._settings.layer_tolerance
        is_last = len(place.scales) == 1
        if is_last and (tolerance is None or depth >= MAX_DEPTH or not self._settings.iterations):
            return None
        if is_last and place.shallower is not None and place.shallower - point.energy <= (tolerance or 0):
            return None
        if is_last:  # one more copy of the repeating layer leaves the state as it is
            circuit = (*point.circuit, point.circuit[-1])
            return Place(circuit, [1.0], 0, steps=place.steps, shallower=point.energy, guess=place.guess)
        densities = wire_densities(point.circuit, point.densities())
        return self._opened(point.circuit, densities, place.scales[1:], depth, place.steps)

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
    ) -> Place:
        scales, spaces = self._feasible(scales, depth, densities)
        generator = np.random.default_rng([self._settings.seed, len(scales)])
        is_new = any(rows != old[min(k, len(old) - 1)].spaces for k, rows in enumerate(spaces))
        circuit = resized(self._problem, old, densities, spaces, generator)
        return Place(circuit, scales, self._settings.sweeps(scales[0]) * is_new, steps=steps)

    def _stage(self, point: Point, place: Place) -> Generator[tuple[Point, Place], None, None]:
        problem, tolerance = self._problem, self._settings.tolerance
        left = max(0, self._settings.steps(place.scales[0]) - place.step)
        if _has_settled(place.energies, tolerance):
            return
        label = f"MERA, {len(place.circuit)} layers, bond {place.circuit[-1].spaces.coarse.dim:.3g}"
        with progress(label, left) as advance:
            for reached, memory in islice(self._steps(point, place), left):
                energies = [*place.energies[-WINDOW:], reached.energy] if place.step >= place.sweeps else []
                place = replace(
                    place,
                    circuit=reached.circuit,
                    step=place.step + 1,
                    steps=place.steps + 1,
                    energies=energies,
                    converged=_has_settled(energies, tolerance),
                    guess=reached.closure.guess,
                    memory=memory,
                )
                point, left = reached, left - 1
                advance(f"energy per site {point.energy * problem.unit:.10f}")
                yield point, place
                if place.converged:
                    return
        if left:  # the optimiser found no way down
            yield point, replace(place, converged=True)

    def _steps(self, point: Point, place: Place) -> Steps:
        sweeps = svd_sweeps(self._problem, point, ())
        for _ in range(place.step, place.sweeps):
            point, memory = next(sweeps)
            yield point, memory
        yield from OPTIMISERS[self._settings.optimiser](self._problem, point, place.memory)

    def _restored(self, value: Any) -> Place:
        place = Place(**{**value, "circuit": circuit_from(self._problem, value["circuit"])})
        numbers = [*place.scales, *place.energies, place.shallower or 0.0]
        vectors = [x for pair in place.memory for x in pair]
        if not (
            place.scales
            and all(type(n) is int for n in (place.sweeps, place.step, place.steps))
            and all(type(x) is float for x in numbers)
            and all(len(pair) == 2 for pair in place.memory)
            and all(x.dtype == float and x.shape == (len(vectors[0]),) for x in vectors)
            and self._problem.fits(place.circuit, place.guess)
        ):
            raise Error("its contents are malformed")
        return place


def _has_settled(energies: list[float], tolerance: float) -> bool:
    return len(energies) > WINDOW and max(energies) - min(energies) <= tolerance
