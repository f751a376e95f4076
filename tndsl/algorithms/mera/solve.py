"""The two MERA solvers."""

from dataclasses import replace
from typing import Any

from tndsl.algorithms.mera.finite import FiniteChain
from tndsl.algorithms.mera.infinite import InfiniteChain
from tndsl.algorithms.mera.preparation import (
    checkpoint_problem,
    first_depth,
    requested_bonds,
    starting_circuit,
)
from tndsl.algorithms.mera.schedule import StagedRun
from tndsl.algorithms.mera.schemes import scheme_named
from tndsl.algorithms.mera.settings import Settings
from tndsl.algorithms.mera.states import FiniteMERA, ScaleInvariantMERA
from tndsl.operators.arguments import flag, real_number, require_finite, whole_number
from tndsl.operators.terms import checked_term
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import Error
from tndsl.support.threads import serial_blas
from tndsl.tensor.tensor import Tensor


def scale_invariant_mera(
    h: Tensor,
    bond: Any,
    iterations: int = 300,
    *,
    scheme: str = "ternary",
    layers: int | None = None,
    layer_tolerance: float = 1e-6,
    block: int | None = None,
    inner_bond: Any = None,
    optimiser: str | None = None,
    optimizer: str | None = None,
    tolerance: float = 1e-10,
    seed: int = 0,
    attempts: int = 5,
    initial: ScaleInvariantMERA | None = None,
    checkpoint: PathLike | None = None,
) -> ScaleInvariantMERA:
    """Find the ground state of an infinite chain, as a scale-invariant MERA.

    Parameters
    ----------
    h : Tensor
        A Hermitian operator on one or more neighbouring sites. The Hamiltonian is its sum over all positions.
    bond : Space, dict, number, or a list of them
        The space of the coarse sites. A number bounds its dimension, and the solver chooses the charges.
        A list gives one for each layer from the lowest up, and its last serves all above.
    iterations : int
        The most steps of a stage at the full bond.
    scheme : {"ternary", "modified_binary", "binary", "tree"}
        The layout of a layer.
    layers : int, optional
        The number of transitional layers under the one that repeats.
    layer_tolerance : float
        Without `layers`, they are added until one lowers the energy per site by less than this.
    block : int, optional
        So many sites are fused into one; by default as few as the width of `h` allows.
    inner_bond : as `bond`, optional
        Narrows the wires between the isometries and the disentanglers, in all layers but the lowest.
    optimiser, optimizer : {"lbfgs", "svd"}
        Two spellings of one argument. The default is "lbfgs".
    tolerance : float
        A stage ends when ten steps change the energy per site by less, in units of the spread of `h`.
    seed, attempts : int
        So many random starts are tried at the smallest bond, and the lowest goes on.
    initial : ScaleInvariantMERA, optional
        An earlier result to start from, of the same scheme, block and sites.
    checkpoint : str or path, optional
        A file to save to as the run goes, and to resume from.

    Returns
    -------
    ScaleInvariantMERA
        With `energy` per site and `central_charge`; `conformal_data` lists its fields, with their errors.

    Examples
    --------
    >>> h = tn.ising()
    >>> state = tn.scale_invariant_mera(h, {0: 2, 1: 2}, 20, scheme="tree", layers=2, attempts=1)
    >>> abs(state.energy + 4 / np.pi) < 0.02
    True
    """
    problem = InfiniteChain(checked_term(h), scheme_named(scheme), block)
    request = requested_bonds(problem, bond, inner_bond)
    settings = Settings.checked(iterations, tolerance, optimiser, optimizer, seed, attempts)
    start = starting_circuit(problem, initial)
    if layers is None:
        settings = replace(settings, layer_tolerance=real_number(layer_tolerance, "layer_tolerance", 0))
    else:
        layers = whole_number(layers, "layers")
    depth = first_depth(request, layers, len(start[0]) if start else 2)
    with (
        serial_blas,
        Checkpoint(checkpoint, "scale_invariant_mera", checkpoint_problem(request, layers=layers)) as saved,
    ):
        point, run = StagedRun(request, depth, settings).optimise(saved, start)
    require_finite(energy := point.energy * problem.unit, "the energy")
    state = ScaleInvariantMERA(problem, point.circuit, run.converged, run.steps, energy)
    state._point = point
    return state


def finite_mera(
    h: Tensor,
    sites: int,
    bond: Any,
    total: Any = None,
    periodic: bool = True,
    count: int = 1,
    iterations: int = 300,
    *,
    scheme: str = "ternary",
    block: int | None = None,
    inner_bond: Any = None,
    optimiser: str | None = None,
    optimizer: str | None = None,
    tolerance: float = 1e-10,
    seed: int = 0,
    attempts: int = 5,
    initial: FiniteMERA | None = None,
    checkpoint: PathLike | None = None,
) -> FiniteMERA:
    """Find the lowest states of a ring or an open chain, as a MERA.

    Parameters
    ----------
    h : Tensor
        A Hermitian operator on one or more neighbouring sites. The Hamiltonian is its sum over all positions.
    sites : int
        The length of the chain. It must suit the scheme: the ternary takes 2, 3 or 4 times a power of 3.
    bond : Space, dict, number, or a list of them
        The space of the coarse sites. A number bounds its dimension, and the solver chooses the charges.
        A list gives one for each layer, from the lowest up.
    total : charge, optional
        The total charge; by default the vacuum.
    periodic : bool
        A ring, which needs a braiding, or an open chain.
    count : int
        The number of states. Their mean energy is minimised.
    iterations : int
        The most steps of a stage at the full bond.
    scheme : {"ternary", "modified_binary", "binary", "tree"}
        The layout of a layer.
    block : int, optional
        So many sites are fused into one; by default as few as the width of `h` allows.
    inner_bond : as `bond`, optional
        Narrows the wires between the isometries and the disentanglers, in all layers but the lowest.
    optimiser, optimizer : {"lbfgs", "svd"}
        Two spellings of one argument. The default is "lbfgs".
    tolerance : float
        A stage ends when ten steps change the energy per site by less, in units of the spread of `h`.
    seed, attempts : int
        So many random starts are tried at the smallest bond, and the lowest goes on.
    initial : FiniteMERA, optional
        An earlier result to start from, of the same scheme, block and sites.
    checkpoint : str or path, optional
        A file to save to as the run goes, and to resume from.

    Returns
    -------
    FiniteMERA
        With the `energies` of the whole chain.

    Examples
    --------
    >>> ring = tn.finite_mera(tn.ising(), 4, 4, iterations=0, scheme="tree")  # nothing is truncated
    >>> round(ring.energy, 6)
    -5.226252
    """
    h, periodic = checked_term(h), flag(periodic, "periodic")
    total = h.symmetry.vacuum if total is None else h.symmetry.charge(total)
    sites, count = whole_number(sites, "sites"), whole_number(count, "count")
    problem = FiniteChain(h, scheme_named(scheme), block, sites, periodic, total, count)
    request = requested_bonds(problem, bond, inner_bond)
    if len(request.bonds) not in (1, problem.depth):
        layers = "1 layer" if problem.depth == 1 else f"{problem.depth} layers"
        raise Error(
            f"`bond` lists {len(request.bonds)} bonds, but the MERA has {layers}",
            "give one for each layer, from the lowest up, or one for all",
        )
    settings = Settings.checked(iterations, tolerance, optimiser, optimizer, seed, attempts)
    start = starting_circuit(problem, initial)
    identity = checkpoint_problem(
        request, sites=sites, periodic=periodic, total=h.symmetry.format(total), count=count
    )
    with serial_blas, Checkpoint(checkpoint, "finite_mera", identity) as saved:
        point, run = StagedRun(request, problem.depth, settings).optimise(saved, start)
    energies = [energy * sites * problem.unit for energy in point.closure.energies]
    require_finite(max(map(abs, energies)), "the energy")
    return FiniteMERA(problem, point.circuit, run.converged, run.steps, energies, *point.closure.guess)
