"""Checking the arguments that the two solvers share, and working out where a run begins."""

from typing import Any

from tndsl.algorithms.mera.bonds import BondRequest, checked_bonds
from tndsl.algorithms.mera.growth import WireDensities, wire_densities
from tndsl.algorithms.mera.layer import Circuit
from tndsl.algorithms.mera.problem import Problem
from tndsl.algorithms.mera.result import MERA
from tndsl.algorithms.mera.schedule import MAX_DEPTH
from tndsl.support.errors import Error
from tndsl.tensor.space import Space


def requested_bonds(problem: Problem, bond: Any, inner_bond: Any) -> BondRequest:
    inner = () if inner_bond is None else checked_bonds(inner_bond, problem.symmetry, "inner_bond")
    if inner and not any(gate.is_disentangler for gate in problem.scheme.gates):
        raise Error(f"the {problem.scheme.name} scheme has no disentanglers, and so no `inner_bond`")
    return BondRequest(problem, checked_bonds(bond, problem.symmetry, "bond"), inner)


def checkpoint_problem(request: BondRequest, **more: Any) -> dict[str, Any]:
    """The arguments that decide the answer."""
    problem = request.problem
    shape = {"scheme": problem.scheme.name, "block": problem.block}
    return {"h": problem.h, "bond": request.bonds, "inner_bond": request.inner} | shape | more


def first_depth(request: BondRequest, layers: int | None, least: int) -> int:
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
    if layers is not None and not isinstance(bond, Space):
        fewest = least  # a number is only a bound, which need not be reached
    if layers is not None and not fewest <= layers + 1 <= MAX_DEPTH:
        why = "to reach this bond" if fewest > least else "to take in `initial` and every bond that is listed"
        raise Error(f"`layers` must be from {fewest - 1} to {MAX_DEPTH - 1} {why}, not {layers}")
    return fewest if layers is None else layers + 1


def starting_circuit(problem: Problem, initial: Any) -> tuple[Circuit, WireDensities] | None:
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
