"""The two MERA solvers."""

from dataclasses import replace
from typing import Any

from tndsl.algorithms.mera.bonds import Request, checked_bonds
from tndsl.algorithms.mera.finite import FiniteChain
from tndsl.algorithms.mera.growth import WireDensities, wire_densities
from tndsl.algorithms.mera.infinite import InfiniteChain
from tndsl.algorithms.mera.layer import Circuit
from tndsl.algorithms.mera.problem import Problem
from tndsl.algorithms.mera.schemes import scheme_named
from tndsl.algorithms.mera.search import MAX_DEPTH, Search, Settings
from tndsl.algorithms.mera.states import MERA, FiniteMERA, ScaleInvariantMERA
from tndsl.linalg.krylov import require_finite
from tndsl.operators.terms import checked_term, real_number, whole_number
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import Error, counted
from tndsl.support.threads import serial_blas
from tndsl.tensor.space import Space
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
    optimiser: str = "lbfgs",
    tolerance: float = 1e-10,
    seed: int = 0,
    attempts: int = 5,
    initial: ScaleInvariantMERA | None = None,
    checkpoint: PathLike | None = None,
) -> ScaleInvariantMERA:
    """The ground state of the infinite chain whose Hamiltonian is the sum of h over all positions.

    `bond` is a space, or a number that bounds its dimension. `layers` transitional layers lie under the one
    that repeats; left out, they are added until one gains less than `layer_tolerance`.
    """
    problem = InfiniteChain(checked_term(h), scheme_named(scheme), block)
    request = _request(problem, bond, inner_bond)
    settings = Settings.checked(iterations, tolerance, optimiser, seed, attempts)
    start = _start(problem, initial)
    if layers is None:
        settings = replace(settings, layer_tolerance=real_number(layer_tolerance, "layer_tolerance", 0))
    else:
        layers = whole_number(layers, "layers")
    depth = _depth(request, layers, len(start[0]) if start else 2)
    with (
        serial_blas,
        Checkpoint(checkpoint, "scale_invariant_mera", _identity(request, layers=layers)) as saved,
    ):
        point, place = Search(request, depth, settings).run(saved, start)
    require_finite(energy := point.energy * problem.unit, "the energy")
    state = ScaleInvariantMERA(problem, point.circuit, place.converged, place.steps, energy)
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
    optimiser: str = "lbfgs",
    tolerance: float = 1e-10,
    seed: int = 0,
    attempts: int = 5,
    initial: FiniteMERA | None = None,
    checkpoint: PathLike | None = None,
) -> FiniteMERA:
    """The `count` lowest states of a ring or an open chain with the charge `total`, by default the vacuum.

    `bond` is a space, a number that bounds its dimension, or a list of those with one for each layer.
    """
    h = checked_term(h)
    if not isinstance(periodic, bool):
        raise Error(f"`periodic` is true or false, not {periodic!r:.40}")
    total = h.symmetry.vacuum if total is None else h.symmetry.charge(total)
    sites, count = whole_number(sites, "sites"), whole_number(count, "count")
    problem = FiniteChain(h, scheme_named(scheme), block, sites, periodic, total, count)
    request = _request(problem, bond, inner_bond)
    if 1 < len(request.bonds) != problem.depth:
        raise Error(
            f"`bond` lists {len(request.bonds)} bonds, but the MERA has {counted(problem.depth, 'layer')}",
            "give one for each layer, from the lowest up, or one for all",
        )
    settings = Settings.checked(iterations, tolerance, optimiser, seed, attempts)
    start = _start(problem, initial)
    identity = _identity(request, sites=sites, periodic=periodic, total=h.symmetry.format(total), count=count)
    with serial_blas, Checkpoint(checkpoint, "finite_mera", identity) as saved:
        point, place = Search(request, problem.depth, settings).run(saved, start)
    energies = [energy * sites * problem.unit for energy in point.closure.energies]
    require_finite(max(map(abs, energies)), "the energy")
    return FiniteMERA(problem, point.circuit, place.converged, place.steps, energies, *point.closure.guess)


def _request(problem: Problem, bond: Any, inner_bond: Any) -> Request:
    inner = () if inner_bond is None else checked_bonds(inner_bond, problem.symmetry, "inner_bond")
    if inner and not any(gate.is_disentangler for gate in problem.scheme.gates):
        raise Error(f"the {problem.scheme.name} scheme has no disentanglers, and so no `inner_bond`")
    return Request(problem, checked_bonds(bond, problem.symmetry, "bond"), inner)


def _identity(request: Request, **more: Any) -> dict[str, Any]:
    problem = request.problem
    shape = {"scheme": problem.scheme.name, "block": problem.block}
    return {"h": problem.h, "bond": request.bonds, "inner_bond": request.inner} | shape | more


def _depth(request: Request, layers: int | None, least: int) -> int:
    """The number of layers with the repeating one: as asked, or the fewest that reach the bond."""
    bond, least = request.bonds[-1], max(least, len(request.bonds) + 1)

    def reaches(depth: int) -> bool:
        spaces = request.spaces(depth)
        if isinstance(bond, Space):
            return spaces[-1].coarse == bond
        return spaces[-1].coarse.dim >= request.spaces(depth + 2)[-1].coarse.dim - 1e-9

    fewest = next(filter(reaches, range(least, MAX_DEPTH + 1)), None)
    if fewest is None:
        reached = request.spaces(MAX_DEPTH)[-1].coarse
        raise Error(
            f"the bond {bond} cannot be reached from the sites {request.problem.site}",
            f"its part {reached} would work, as would a plain number",
        )
    fewest = fewest if isinstance(bond, Space) or layers is None else least
    if layers is not None and not fewest <= layers + 1 <= MAX_DEPTH:
        why = "to reach this bond" if fewest > least else "to take in `initial` and every bond that is listed"
        raise Error(f"`layers` must be from {fewest - 1} to {MAX_DEPTH - 1} {why}, not {layers}")
    return fewest if layers is None else layers + 1


def _start(problem: Problem, initial: Any) -> tuple[Circuit, WireDensities] | None:
    if initial is None:
        return None
    if not isinstance(initial, MERA) or type(initial._problem) is not type(problem):
        raise Error(f"`initial` must be a result of the same solver, not {initial!r:.60}")
    for name in ("symmetry", "scheme", "block", "site", "sites", "periodic"):
        old, new = (getattr(p, name, None) for p in (initial._problem, problem))
        if old != new:
            shown = [getattr(value, "name", value) if name == "scheme" else value for value in (old, new)]
            raise Error(f"`initial` does not fit: its {name} is {shown[0]}, and here it is {shown[1]}")
    return initial._circuit, wire_densities(initial._circuit, initial._densities())
