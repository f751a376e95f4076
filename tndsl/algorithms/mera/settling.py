"""The rounds in which a repeating layer is optimised for the Hamiltonian that it reproduces."""

from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import Any

from tndsl.algorithms.lbfgs import Memory
from tndsl.algorithms.mera.layer import Circuit, Tensors
from tndsl.algorithms.mera.marginal import nearer_the_fixed_point
from tndsl.algorithms.mera.optimisers import lbfgs
from tndsl.algorithms.mera.problem import Problem
from tndsl.algorithms.mera.stored import circuit_from, gates_of, is_memory
from tndsl.storage.checkpoint import Checkpoint
from tndsl.support.errors import Error
from tndsl.support.progress import progress

ROUND = 40  # steps between two corrections of the Hamiltonian
CAUTION = 3  # rounds after which each correction goes one layer further


@dataclass(frozen=True)
class Settling:
    """Where a run stands between two rounds."""

    circuit: Circuit  # from the physical lattice up; only its last layer changes
    terms: Tensors  # that enter the last layer
    guess: Tensors  # of its closure, with the density matrices first
    neutral: float  # the lowest neutral dimension before the first round
    earlier: int  # the steps before the first round
    steps: int = 0
    rounds: int = 0
    fall: float = 0.0  # of the energy in the last round
    memory: Memory = ()

    def has_converged(self, tolerance: float) -> bool:
        return self.rounds > 0 and self.fall <= tolerance

    def stored(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)} | {"circuit": gates_of(self.circuit)}


def settled(run: Settling, iterations: int, tolerance: float, saved: Checkpoint) -> Settling:
    label = f"fixed point, bond {run.circuit[-1].spaces.coarse.dim:.3g}"
    with progress(label, max(0, iterations - run.steps)) as advance:
        while run.steps < iterations and not run.has_converged(tolerance):
            layer, densities = run.circuit[-1], run.guess[: len(run.terms)]
            chain = nearer_the_fixed_point(layer, run.terms, densities, 1 + run.rounds // CAUTION)
            top = chain.evaluate((layer,), (*densities, *chain.terms), precise=True)
            before, steps, memory = top.energy, run.steps, run.memory
            for reached in islice(lbfgs(chain, top, memory), min(ROUND, iterations - steps)):
                (top, memory), steps = reached, steps + 1
                advance(f"energy lowered by {before - top.energy:.1e} in round {run.rounds + 1}")
            run = replace(
                run,
                circuit=run.circuit[:-1] + top.circuit,
                terms=chain.terms,
                guess=top.closure.guess,
                steps=steps,
                rounds=run.rounds + 1,
                fall=before - top.energy,
                memory=memory,
            )
            saved.offer(run.stored())
    return run


def restored(problem: Problem, value: Any) -> Settling | None:
    """What a checkpoint holds, or None if it was saved while the bond grew."""
    if "rounds" not in value:
        return None
    run = Settling(**{**value, "circuit": circuit_from(problem, value["circuit"])})
    period = problem.scheme.period
    if not (
        all(type(n) is int for n in (run.earlier, run.steps, run.rounds))
        and all(type(x) is float for x in (run.neutral, run.fall))
        and is_memory(run.memory)
        and (len(run.terms), len(run.guess)) == (period, 2 * period)
        and all(problem.fits(run.circuit, tensors) for tensors in (run.guess, [*run.terms] * 2))
    ):
        raise Error("its contents are malformed")
    return run
