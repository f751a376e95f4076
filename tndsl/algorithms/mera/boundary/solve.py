"""The solver for a half-infinite chain."""

from itertools import islice
from typing import Any

from tndsl.algorithms.mera.bonds import checked_bonds
from tndsl.algorithms.mera.boundary.chain import HalfChain
from tndsl.algorithms.mera.boundary.start import SETTLING, first_isometries
from tndsl.algorithms.mera.boundary.state import MAX_LAYERS, BoundaryMERA
from tndsl.algorithms.mera.conformal import checked_state
from tndsl.algorithms.mera.optimisers import lbfgs
from tndsl.algorithms.mera.schedule import WINDOW, has_settled
from tndsl.algorithms.mera.states import ScaleInvariantMERA
from tndsl.operators.arguments import real_number, whole_number
from tndsl.operators.terms import checked_term
from tndsl.support.errors import Error
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.tensor.tensor import Tensor


def boundary_mera(
    state: ScaleInvariantMERA,
    bond: Any = None,
    iterations: int = 300,
    *,
    end: Tensor | None = None,
    layers: int | None = None,
    tolerance: float = 1e-12,
) -> BoundaryMERA:
    """Find the ground state of a chain that has a left end, from that of the infinite chain.

    The tensors of the bulk stay as they are, so the result is no more accurate than `state`.

    Parameters
    ----------
    state : ScaleInvariantMERA
        The bulk, of any scheme but the binary one.
    bond : Space, dict or number, optional
        The space of the end site above each layer, or its largest dimension: by default 1.5 times the bulk's.
    iterations : int
        The most steps.
    end : Tensor, optional
        A Hermitian operator on the first sites, such as a field, that is added to the Hamiltonian. Without
        it the Hamiltonian is the sum of the terms that lie within the chain.
    layers : int, optional
        The number of transitional layers; at least three more than the bulk has, and by default as many as
        its terms take to reach their fixed point. A weak field at the end needs more, to reach its own.
    tolerance : float
        The run ends when ten steps change the energy by less, in units of the spread of `h`.

    Returns
    -------
    BoundaryMERA
        With `scaling_dimensions(charge, count)` and `expectation(o)`.

    Examples
    --------
    The spin at the free end of the Ising chain has the dimension 1/2. So small a bulk earns a warning:

    >>> bulk = tn.scale_invariant_mera(tn.ising(), {0: 2, 1: 2}, 60, layers=2, attempts=2)
    >>> [spin] = tn.boundary_mera(bulk, tolerance=1e-10).scaling_dimensions(charge=1, count=1)
    >>> round(spin, 1)
    0.5
    """
    chain = HalfChain(checked_state(state), None if end is None else checked_term(end, "end"))
    if isinstance(bond, list | tuple):
        raise Error("`bond` must be one space or number, which serves every layer of the end")
    (bond,) = checked_bonds(
        1.5 * state.bonds[-1].dim if bond is None else bond, chain.problem.symmetry, "bond"
    )
    iterations, tolerance = whole_number(iterations, "iterations", 0), real_number(tolerance, "tolerance", 0)
    least = chain.first_repeat + SETTLING
    layers = max(least, chain.settled_level) if layers is None else whole_number(layers, "layers")
    if not least <= layers <= MAX_LAYERS:
        raise Error(f"`layers` must be from {least} to {MAX_LAYERS} on this bulk, not {layers}")
    with serial_blas, progress("boundary MERA", iterations) as advance:
        point = chain.evaluate(chain.circuit(first_isometries(chain, bond, layers)), precise=True)
        energies = [point.energy]
        for reached, _ in islice(lbfgs(chain, point, ()), iterations):
            point = reached
            energies.append(point.energy)
            advance(f"energy lowered by {(energies[0] - point.energy) * chain.problem.unit:.10f}")
            if has_settled(energies[-WINDOW - 1 :], tolerance):
                break
    steps = len(energies) - 1
    converged = steps < iterations or has_settled(energies[-WINDOW - 1 :], tolerance)
    return BoundaryMERA(chain, point.circuit, converged, steps)
