"""The solver that takes the repeating layer of a critical chain to its fixed point."""

import warnings
from dataclasses import dataclass
from itertools import islice
from typing import Any

from tndsl.algorithms.lbfgs import Memory
from tndsl.algorithms.mera.conformal import checked_state
from tndsl.algorithms.mera.estimates import LEAST_CENTRAL_CHARGE
from tndsl.algorithms.mera.layer import Circuit, Layer, Tensors
from tndsl.algorithms.mera.marginal import nearer_the_fixed_point
from tndsl.algorithms.mera.optimisers import lbfgs
from tndsl.algorithms.mera.preparation import first_depth, requested_bonds
from tndsl.algorithms.mera.problem import Closure, Evaluation, Objective, Problem
from tndsl.algorithms.mera.scaling import eigenoperators
from tndsl.algorithms.mera.schedule import StagedRun
from tndsl.algorithms.mera.settings import Settings
from tndsl.algorithms.mera.states import ScaleInvariantMERA
from tndsl.operators.arguments import real_number, whole_number
from tndsl.storage.checkpoint import Checkpoint
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.tensor.tensor import Tensor

ROUND = 40  # steps between two corrections of the Hamiltonian
CAUTION = 3  # rounds after which each correction goes one layer further
GROWING = 40  # steps of each stage of a growing bond
JOINING = 40  # steps that fit the transitional layers to the new top
FAR = 0.03  # the relative change of a dimension from which a marginal coupling is suspected


def fixed_point_mera(
    state: ScaleInvariantMERA,
    bond: Any = None,
    iterations: int = 200,
    *,
    inner_bond: Any = None,
    tolerance: float = 1e-13,
) -> ScaleInvariantMERA:
    """Sharpen the conformal data of a critical chain, by taking its repeating layer to the fixed point.

    The layer of least energy still feels the lattice, and the gap that the errors of the layers below would
    open. Here both are taken out of the Hamiltonian that it sees. That tunes a chain that is nearly critical
    to its critical point, so the result cannot tell whether the chain is critical.

    Parameters
    ----------
    state : ScaleInvariantMERA
        Of a critical chain. A small bond and two to four transitional layers are enough, if
        `conformal_data` has no complaint.
    bond : Space, dict or number, optional
        A new bond for the repeating layer. The layers of `state` keep theirs, which saves time.
    iterations : int
        The most steps at the full bond. The Hamiltonian is corrected after every 40.
    inner_bond : as `bond`, optional
        Narrows the wires between the isometries and the disentanglers of the new repeating layer.
    tolerance : float
        The run ends when the steps after a correction change the energy per coarse site by less, in units
        of the spread of the coarse Hamiltonian.

    Returns
    -------
    ScaleInvariantMERA
        A state of the same chain, with a new repeating layer above the layers of `state`.

    Examples
    --------
    >>> rough = tn.scale_invariant_mera(tn.ising(), {0: 2, 1: 2}, 20, layers=1, attempts=1)
    >>> round(tn.fixed_point_mera(rough, iterations=10).central_charge, 1)
    0.5
    """
    problem, below, top = checked_state(state)._problem, state._circuit, state._point
    iterations, tolerance = whole_number(iterations, "iterations"), real_number(tolerance, "tolerance", 0)
    if state.central_charge < LEAST_CENTRAL_CHARGE:
        raise Error(
            f"the state is gapped, with c = {max(state.central_charge, 0):.2f}, so it has no fields",
            "if the chain is critical, a state with a larger bond or fewer layers would work",
        )
    steps = state.iterations
    with serial_blas:
        if bond is not None or inner_bond is not None:
            top, more = _grown(top, state.bonds[-1] if bond is None else bond, inner_bond, iterations)
            below, steps = below + top.circuit[:-1], steps + more
        settled, more, converged = _settled(top, iterations, tolerance)
        point = _joined(problem, below, settled)
    found = ScaleInvariantMERA(problem, point.circuit, converged, steps + more, point.energy * problem.unit)
    found._point = point
    if found.central_charge < LEAST_CENTRAL_CHARGE:
        raise Error(
            f"the bond {found.bonds[-1]} cannot hold the fixed point: the state became gapped on the way",
            "a larger bond, or more iterations for `state`, might work",
        )
    _check_the_shift(top.circuit[-1], settled.circuit[-1])
    return found


def _entering(point: Evaluation) -> Tensors:
    """The terms that reach the repeating layer."""
    return point.circuit[-2].ascend(point.terms[-2])


def _grown(top: Evaluation, bond: Any, inner_bond: Any, iterations: int) -> tuple[Evaluation, int]:
    """The repeating layer at a new bond, above those that lead to it, and the steps that this took."""
    layer, densities = top.circuit[-1], top.closure.densities
    request = requested_bonds(nearer_the_fixed_point(layer, _entering(top), densities, 1), bond, inner_bond)
    settings = Settings(min(iterations, GROWING), tolerance=0, optimiser="lbfgs", seed=0, attempts=1)
    start = (layer, layer), [layer.wire_densities(densities)] * 2
    with Checkpoint(None, "fixed_point_mera", {}) as nowhere:
        point, run = StagedRun(request, first_depth(request, None, 2), settings).optimise(nowhere, start)
    return point, run.steps


def _settled(top: Evaluation, iterations: int, tolerance: float) -> tuple[Evaluation, int, bool]:
    """The repeating layer alone, optimised for the Hamiltonian that it reproduces.

    Also the steps that this took, and whether it converged.
    """
    terms, steps, rounds = _entering(top), 0, 0
    memory: Memory = ()
    with progress(f"fixed point, bond {top.circuit[-1].spaces.coarse.dim:.3g}", iterations) as advance:
        while True:
            layer, densities = top.circuit[-1], top.closure.densities
            chain = nearer_the_fixed_point(layer, terms, densities, 1 + rounds // CAUTION)
            terms, rounds = chain.terms, rounds + 1
            top = chain.evaluate((layer,), (*densities, *terms), precise=True)
            before = top.energy
            for reached in islice(lbfgs(chain, top, memory), min(ROUND, iterations - steps)):
                (top, memory), steps = reached, steps + 1
                advance(f"energy lowered by {before - top.energy:.1e} in round {rounds}")
            if (converged := before - top.energy <= tolerance) or steps == iterations:
                return top, steps, converged


def _check_the_shift(old: Layer, new: Layer) -> None:
    before, after = (eigenoperators(layer, None, None, 2, None)[-1].dimension for layer in (old, new))
    if abs(after - before) > FAR * before:
        warnings.warn(
            f"on the way to the fixed point the lowest neutral dimension went from {before:.3f} to "
            f"{after:.3f}. That is right if a marginal coupling dies out, as in the Heisenberg chain. On a "
            "line of fixed points, as in the XXZ chain, truncation has moved the coupling; and a poor "
            "state may be ruined. Compare the `conformal_data` of both states",
            AccuracyWarning,
            stacklevel=3,
        )


@dataclass(frozen=True)
class _UnderATop(Objective):
    """The energy of the transitional layers, under a repeating one that stays as it is."""

    problem: Problem
    densities: Tensors  # above them

    @property
    def terms(self) -> list[Tensor]:
        return self.problem.terms

    def close(self, circuit: Circuit, terms: Tensors, guess: Tensors, precise: bool) -> Closure:
        pairs = zip(self.densities, circuit[-1].ascend(terms), strict=True)
        return Closure([sum((rho @ term).trace().real for rho, term in pairs)], self.densities, terms, ())


def _joined(problem: Problem, below: Circuit, top: Evaluation) -> Evaluation:
    """The whole state, with its transitional layers fitted to the repeating one."""
    whole = problem.evaluate(below + top.circuit, top.closure.guess, precise=True)
    objective = _UnderATop(problem, [rho * problem.scheme.factor for rho in whole.closure.densities])
    point = objective.evaluate(below)
    for reached, _ in islice(lbfgs(objective, point, ()), JOINING):
        point = reached
    return problem.evaluate(point.circuit + top.circuit, whole.closure.guess, precise=True)
