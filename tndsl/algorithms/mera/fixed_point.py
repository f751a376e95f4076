"""The solver that takes the repeating layer of a critical chain to its fixed point."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

from tndsl.algorithms.mera.bonds import BondRequest
from tndsl.algorithms.mera.conformal import checked_state
from tndsl.algorithms.mera.estimates import LEAST_CENTRAL_CHARGE
from tndsl.algorithms.mera.layer import Circuit, Layer, Tensors
from tndsl.algorithms.mera.marginal import nearer_the_fixed_point
from tndsl.algorithms.mera.optimisers import lbfgs
from tndsl.algorithms.mera.preparation import checkpoint_problem, first_depth, requested_bonds
from tndsl.algorithms.mera.problem import Closure, Evaluation, Objective, Problem
from tndsl.algorithms.mera.scaling import eigenoperators
from tndsl.algorithms.mera.schedule import StagedRun
from tndsl.algorithms.mera.settings import Settings
from tndsl.algorithms.mera.settling import Settling, restored, settled
from tndsl.algorithms.mera.states import ScaleInvariantMERA
from tndsl.operators.arguments import real_number, whole_number
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.support.threads import serial_blas
from tndsl.tensor.tensor import Tensor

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
    checkpoint: PathLike | None = None,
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
    checkpoint : str or path, optional
        A file to save to as the run goes, and to resume from.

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
    problem = checked_state(state)._problem
    iterations, tolerance = whole_number(iterations, "iterations"), real_number(tolerance, "tolerance", 0)
    if state.central_charge < LEAST_CENTRAL_CHARGE:
        raise Error(
            f"the state is gapped, with c = {max(state.central_charge, 0):.2f}, so it has no fields",
            "if the chain is critical, a state with a larger bond or fewer layers would work",
        )
    if bond is None and inner_bond is not None:
        bond = state.bonds[-1]
    request = None if bond is None else requested_bonds(problem, bond, inner_bond)
    identity = {"state": state} | ({} if request is None else checkpoint_problem(request))
    with serial_blas, Checkpoint(checkpoint, "fixed_point_mera", identity) as saved:
        run = saved.restore(partial(restored, problem)) or _started(state, request, iterations, saved)
        run = settled(run, iterations, tolerance, saved)
        point = _joined(problem, run.circuit, run.guess)
    steps, energy = run.earlier + run.steps, point.energy * problem.unit
    found = ScaleInvariantMERA(problem, point.circuit, run.has_converged(tolerance), steps, energy)
    found._point = point
    if found.central_charge < LEAST_CENTRAL_CHARGE:
        raise Error(
            f"the bond {found.bonds[-1]} cannot hold the fixed point: the state became gapped on the way",
            "a larger bond, or more iterations for `state`, might work",
        )
    _check_the_shift(run.neutral, _lowest_neutral(run.circuit[-1]))
    return found


def _started(
    state: ScaleInvariantMERA, request: BondRequest | None, iterations: int, saved: Checkpoint
) -> Settling:
    """A copy of the repeating layer above the state, or layers that lead to one of a new bond."""
    top, circuit, steps = state._point, state._circuit, state.iterations
    layer, densities = circuit[-1], top.closure.densities
    if request is None:
        circuit += (layer,)
    else:
        request = replace(request, problem=nearer_the_fixed_point(layer, top.entering(), densities, 1))
        settings = Settings(min(iterations, GROWING), tolerance=0, optimiser="lbfgs", seed=0, attempts=1)
        start = (layer, layer), [layer.wire_densities(densities)] * 2
        top, run = StagedRun(request, first_depth(request, None, 2), settings).optimise(saved, start)
        circuit, steps = circuit + top.circuit, steps + run.steps
    return Settling(circuit, top.entering(), top.closure.guess, _lowest_neutral(circuit[-1]), steps)


def _lowest_neutral(layer: Layer) -> float:
    return eigenoperators(layer, None, None, 2, None)[-1].dimension


def _check_the_shift(before: float, after: float) -> None:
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


def _joined(problem: Problem, circuit: Circuit, guess: Tensors) -> Evaluation:
    """The whole state, with its transitional layers fitted to the repeating one."""
    whole = problem.evaluate(circuit, guess, precise=True)
    objective = _UnderATop(problem, [rho * problem.scheme.factor for rho in whole.closure.densities])
    point = objective.evaluate(circuit[:-1])
    for reached, _ in islice(lbfgs(objective, point, ()), JOINING):
        point = reached
    return problem.evaluate(point.circuit + circuit[-1:], whole.closure.guess, precise=True)
