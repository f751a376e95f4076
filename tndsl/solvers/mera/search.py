"""A whole run: stages of growing bond, then of more layers, each optimised until it settles."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from typing import Any

import numpy as np

from tndsl.errors import Error, did_you_mean
from tndsl.progress import progress
from tndsl.solvers.checkpoint import Checkpoint
from tndsl.solvers.mera.bonds import Request
from tndsl.solvers.mera.growth import WireDensities, first_circuit, resized, wire_densities
from tndsl.solvers.mera.layer import Circuit
from tndsl.solvers.mera.optimisers import OPTIMISERS, Memory, Steps, svd_sweeps
from tndsl.solvers.mera.problem import Point
from tndsl.solvers.mera.stored import circuit_from, gates_of
from tndsl.solvers.terms import real_number, whole_number
from tndsl.tensor.tensor import Tensor

SWEEPS = 10  # SVD sweeps open a stage, since they also move the states that have no weight yet
WINDOW = 10  # steps over which the energy must settle
SHORT_STAGE, TRIAL_STAGE = 100, 30  # steps of a small stage, and of one that is about to be cut
MAX_DEPTH = 16


@dataclass(frozen=True)
class Settings:
    iterations: int
    tolerance: float
    optimiser: str
    seed: int
    layer_tolerance: float | None = None  # None adds no layers

    @staticmethod
    def checked(iterations: Any, tolerance: Any, optimiser: Any, seed: Any) -> "Settings":
        if not isinstance(optimiser, str) or optimiser not in OPTIMISERS:
            notes = did_you_mean(str(optimiser), OPTIMISERS)
            raise Error(f'`optimiser` is "lbfgs" or "svd", not {optimiser!r:.40}', *notes)
        return Settings(
            whole_number(iterations, "iterations", 0),
            real_number(tolerance, "tolerance", 0),
            optimiser,
            whole_number(seed, "seed", 0),
        )

    def steps(self, scale: float) -> int:
        if scale == 1:
            return self.iterations
        return min(
            self.iterations, TRIAL_STAGE if scale > 1 else max(SHORT_STAGE, int(self.iterations * scale**2))
        )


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
            for point, place in self._stage(point, place):  # noqa: B007, B020
                checkpoint.offer(place.stored())
            if (following := self._following(point, place)) is None:
                return self._problem.evaluate(point.circuit, point.closure.guess, precise=True), place
            place = following

    def _first(self, initial: tuple[Circuit, WireDensities] | None) -> Place:
        circuit, densities = initial or ((), ())
        reached = max((layer.spaces.coarse.dim for layer in circuit), default=0)
        return self._opened(circuit, densities, self._request.scales(self._depth, reached), self._depth, 0)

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

    def _opened(
        self, old: Circuit, densities: WireDensities, scales: list[float], depth: int, steps: int
    ) -> Place:
        """The first of these stages whose spaces can hold the state."""
        while True:
            try:
                spaces = self._request.spaces(depth, scales[0], densities)
                break
            except Error:
                if not (scales := scales[1:]):
                    raise
        generator = np.random.default_rng([self._settings.seed, len(scales)])
        sweeps = min(SWEEPS, self._settings.steps(scales[0]) // 4)
        if not old:
            return Place(first_circuit(self._problem, spaces, generator), scales, sweeps)
        is_new = any(rows != old[min(k, len(old) - 1)].spaces for k, rows in enumerate(spaces))
        circuit = resized(self._problem, old, densities, spaces, generator)
        return Place(circuit, scales, sweeps * is_new, steps=steps)

    def _stage(self, point: Point, place: Place) -> Iterator[tuple[Point, Place]]:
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
