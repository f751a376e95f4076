"""Conformal data of a scale-invariant MERA."""

from typing import Any

from tndsl.algorithms.conformal import ConformalData
from tndsl.algorithms.mera import ope
from tndsl.algorithms.mera.estimates import LEAST_CENTRAL_CHARGE, estimated_data, gapped_data
from tndsl.algorithms.mera.layer import Tensors
from tndsl.algorithms.mera.problem import Problem
from tndsl.algorithms.mera.scaling import ScalingOperator, eigenoperators
from tndsl.algorithms.mera.states import ScaleInvariantMERA
from tndsl.operators.arguments import flag, whole_number
from tndsl.operators.terms import blocked, reduced
from tndsl.support.errors import Error
from tndsl.support.threads import serial_blas


def data_of_mera(state: ScaleInvariantMERA, count: int) -> ConformalData:
    """`conformal_data` of a MERA."""
    problem = state._problem
    if not problem.scheme.one_site:
        raise Error(
            f"estimating errors needs one-site operators, and the {problem.scheme.name} scheme has none",
            "`scaling_dimensions(state)` and `state.central_charge` give the values without errors",
        )
    c, densities = state.central_charge, state._densities()
    drift = abs(c - state._central_charge_of(densities[-3]))
    if c < LEAST_CENTRAL_CHARGE:
        return gapped_data(c, drift, _alternation(problem, densities[0]))
    return estimated_data(state._circuit[-1], problem.h.outputs[0], c, drift, count)


def _alternation(problem: Problem, densities: Tensors) -> float:
    """How far the energy of a term depends on its place in the lowest layer, in units of its spread."""
    states = [rho / rho.trace() for rho in densities]
    energies = [(rho @ h).trace().real / problem.block for rho, h in zip(states, problem.terms, strict=True)]
    if (inside := problem.block - len(problem.h.outputs) + 1) > 0:  # terms lie within a block
        h = blocked(problem.h / problem.unit, problem.block, 1) / inside
        energies += [(reduced(rho, 0) @ h).trace().real for rho in states]
    return max(energies) - min(energies)


def scaling_operators(
    state: ScaleInvariantMERA, front: Any = None, back: Any = None, count: int = 6, sites: int | None = None
) -> list[ScalingOperator]:
    """Find the leading scaling operators of one sector of a critical chain.

    Parameters
    ----------
    state : ScaleInvariantMERA
    front, back : charge, optional
        The charges that the operators trail in front of the chain and behind it; by default the vacuum.
        With a group or fermions, `front` alone is the operator's charge.
    count : int
        How many to find. There are fewer if the bond holds no more.
    sites : {1, 2}, optional
        Whether to use the one-site or the two-site superoperator; by default the narrowest of the scheme.

    Returns
    -------
    list of ScalingOperator
        The lowest dimension first.

    Examples
    --------
    >>> state = tn.scale_invariant_mera(tn.ising(), {0: 2, 1: 2}, 4, scheme="tree", layers=2, attempts=1)
    >>> [identity] = tn.scaling_operators(state, count=1)
    >>> round(identity.eigenvalue, 8)
    1.0
    """
    return eigenoperators(checked_state(state)._circuit[-1], front, back, count, sites)


def scaling_dimensions(
    state: ScaleInvariantMERA,
    front: Any = None,
    back: Any = None,
    count: int = 6,
    sites: int | None = None,
    *,
    ring: bool = False,
) -> list[float]:
    """Find the lowest scaling dimensions of one sector of a critical chain.

    Parameters
    ----------
    state : ScaleInvariantMERA
    front, back : charge, optional
        The charges that the operators trail in front of the chain and behind it; by default the vacuum.
        With a group or fermions, `front` alone is the operator's charge.
    count : int
        How many to find. There are fewer if the bond holds no more.
    sites : {1, 2}, optional
        Whether to use the one-site or the two-site superoperator; by default the narrowest of the scheme.
    ring : bool
        Take the dimensions from the levels of a small ring of the fixed point's Hamiltonian instead. That is
        slower, and more accurate at large bonds. The binary scheme has no ring.

    Returns
    -------
    list of float
        The lowest first.

    Examples
    --------
    >>> state = tn.scale_invariant_mera(tn.ising(), {0: 2, 1: 2}, 4, scheme="tree", layers=2, attempts=1)
    >>> tn.scaling_dimensions(state, count=1)
    [0.0]
    """
    if not flag(ring, "ring"):
        return [operator.dimension for operator in scaling_operators(state, front, back, count, sites)]
    if sites is not None:
        raise Error("`sites` chooses a superoperator, and `ring` uses none", "leave out one of them")
    symmetry, count = checked_state(state)._problem.symmetry, whole_number(count, "count")
    front, back = (symmetry.vacuum if x is None else symmetry.charge(x) for x in (front, back))
    with serial_blas:
        return state._ring.dimensions((front, back), count)


def ope_coefficient(
    state: ScaleInvariantMERA,
    a: ScalingOperator,
    b: ScalingOperator,
    c: ScalingOperator,
    *,
    ring: bool = False,
) -> float:
    """Compute the size of the coefficient of a in the operator product expansion of b and c.

    Each operator is normalised to ⟨φ†(0) φ(r)⟩ = 1 / r^2Δ. The result is the mean over ⟨a† b c⟩ and its
    mirror image, on neighbouring sites.

    Parameters
    ----------
    state : ScaleInvariantMERA
        Of any scheme but the binary one, which has no one-site operators.
    a, b, c : ScalingOperator
        One-site operators from `scaling_operators(state, ...)`.
    ring : bool
        Take the matrix element ⟨a|b|c⟩ between the states of a small ring instead, as `scaling_dimensions`
        can. The fields must be primary.

    Returns
    -------
    float
        It has no sign, since the phases of the operators are free. It is 0 if the charges do not fuse.

    Examples
    --------
    >>> state = tn.scale_invariant_mera(tn.ising(), {0: 2, 1: 2}, 4, scheme="tree", layers=2, attempts=1)
    >>> [one] = tn.scaling_operators(state, count=1)
    >>> round(tn.ope_coefficient(state, one, one, one), 8)
    1.0
    """
    layer, ring = checked_state(state)._circuit[-1], flag(ring, "ring")
    if not (factor := ope.vertex_factor(layer, a, b, c)):
        return 0.0
    with serial_blas:
        if ring:
            return factor * state._ring.coefficient(a, b, c)
        return factor * ope.coefficient(layer, state._point.closure.densities, a, b, c)


def checked_state(state: Any) -> ScaleInvariantMERA:
    if not isinstance(state, ScaleInvariantMERA):
        raise Error(f"`state` must be a result of scale_invariant_mera, not {state!r:.60}")
    return state
