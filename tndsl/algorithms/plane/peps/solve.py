"""The ground state of the infinite square lattice, as a variational PEPS."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from tndsl.algorithms.plane.corners import checked_change
from tndsl.algorithms.plane.peps.descent import Descent, Point
from tndsl.algorithms.plane.peps.energy import bond_operators, energy
from tndsl.algorithms.plane.peps.fixed_point import contracted
from tndsl.algorithms.plane.peps.gradient import loaded_jax
from tndsl.algorithms.plane.peps.problem import Problem
from tndsl.algorithms.plane.peps.simple_update import (
    COOLING,
    RESIZING,
    Schedule,
    bonds_of,
    random_starts,
    simple_update,
    widened,
)
from tndsl.algorithms.plane.peps.state import InfinitePEPS, checked_sites
from tndsl.operators.arguments import real_number, require_finite, whole_number
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_NOISE = 0.05
_NOISE_IF_WIDENED = 0.3  # new charges lower the energy only round a plaquette, in the fourth order
_FINAL_TOLERANCE, _FINAL_STEPS = 1e-8, 400  # of CTMRG
_DOUBTFUL = 1e-3  # error of the contraction, relative to the width of a term's spectrum
_ASTRAY = (
    "ipeps went back to iteration {} and stopped: after that the energy fell at `max_dim`, but rose in a "
    "larger environment. To go on, take a larger `max_dim`, with this state as `initial`"
)


def ipeps(
    h: Tensor | Sequence[Tensor],
    bond: float | Space,
    max_dim: float,
    *,
    cell: Sequence[Sequence[int]] | None = None,
    iterations: int = 200,
    tolerance: float = 1e-4,
    initial: InfinitePEPS | None = None,
    seed: int = 0,
    checkpoint: PathLike | None = None,
) -> InfinitePEPS:
    """Find the ground state of the infinite square lattice, for spins, fermions or anyons.

    A simple update makes the first state. Its energy is then lowered along the gradient, which JAX takes
    through the fixed point of CTMRG.

    Parameters
    ----------
    h : Tensor, or list of two
        The term on every pair of neighbours; or the term for a site and the one on its right, and that for a
        site and the one below.
    bond : float or Space
        The largest dimension Σ n_c d_c of a bond, whose charges the simple update then picks; or its space.
    max_dim : float
        The largest bond dimension of the environment. It should be at least about twice the square of `bond`.
    cell : list of lists of int, optional
        The rows of the unit cell. Places with the same number share a tensor. By default it is that of
        `initial`, or the checkerboard [[0, 1], [1, 0]]; [[0]] has a single tensor.
    iterations : int
        The most steps along the gradient. With 0 there is only the simple update, and JAX is not needed.
    tolerance : float
        The run has converged once the gradient is below this, relative to the width of a term's spectrum.
    initial : InfinitePEPS, optional
        The state to start from. Its bond may differ.
    seed : int
        The seed of the random start.
    checkpoint : str or path, optional
        A file in which the run is saved as it goes, and from which it resumes.

    Returns
    -------
    InfinitePEPS
        The state, with its `energy` for each site and whether it `converged`.

    Examples
    --------
    The best product state of the Heisenberg model is Néel's:

    >>> h = tn.heisenberg(symmetry=tn.symmetry("Trivial"))
    >>> round(tn.ipeps(h, bond=1, max_dim=1, iterations=0).energy, 4)
    -0.5
    """
    if initial is not None and not isinstance(initial, InfinitePEPS):
        raise Error(f"`initial` must be a result of ipeps, not {type(initial).__name__}")
    problem = Problem.of(h, bond, max_dim, initial._tiling.rows if initial and cell is None else cell)
    iterations, tolerance = whole_number(iterations, "iterations", 0), real_number(tolerance, "tolerance", 0)
    generator = np.random.default_rng(whole_number(seed, "seed", 0))
    given = _on_cell(initial, problem) if initial else None
    if iterations:
        loaded_jax()

    def restored(stored: Any) -> Point:
        sites = checked_sites(stored["sites"], problem.tiling, problem.site, "it")
        history = tuple(real_number(value, "history") for value in stored["history"])
        return Point(sites, checked_change(stored["gradient"]), history)

    with serial_blas, Checkpoint(checkpoint, "ipeps", problem.record()) as saved:
        point = saved.restore(restored)
        if point is None:
            point = Point(_first_sites(problem, given, generator))
            saved.offer(vars(point))
        if len(point.history) < iterations and point.gradient > tolerance:
            if not point.history and not (given and initial and initial.history and problem.has_bond(given)):
                point = Point(_shaken(point.sites, problem.bond, generator))
            with progress("ipeps") as advance:

                def report(point: Point) -> None:
                    saved.offer(vars(point))
                    advance(f"E = {problem.energy_of(point.history[-1]):.10g}, gradient {point.gradient:.0e}")

                descent = Descent(problem.tiling, bond_operators(problem.terms), problem.max_dim, point)
                point = descent.run(iterations, tolerance, report)
            if descent.is_astray:
                warnings.warn(_ASTRAY.format(len(point.history)), AccuracyWarning, stacklevel=2)
        return _measured(problem, point, tolerance)


def _on_cell(initial: InfinitePEPS, problem: Problem) -> list[Tensor]:
    """The tensors of a state on the problem's cell, which may repeat the state's own."""
    tiling, own = problem.tiling, initial._tiling
    origins = [own.at(tiling.place_of(site)) for site in tiling.sites]
    for ours, theirs in zip(tiling.neighbours, own.neighbours, strict=True):
        if [origins[site] for site in ours] != [theirs[site] for site in origins]:
            raise Error("`cell` must be the unit cell of `initial`, or repeat it")
    return checked_sites([initial._sites[site] for site in origins], tiling, problem.site, "`initial`")


def _first_sites(
    problem: Problem, given: list[Tensor] | None, generator: np.random.Generator
) -> list[Tensor]:
    if given:
        return given if problem.has_bond(given) else _cooled(problem, given, RESIZING)
    tiling, terms = problem.tiling, bond_operators(problem.terms)

    def rough_energy(sites: list[Tensor]) -> float:
        return energy(tiling, terms, sites, contracted(tiling, sites, problem.max_dim, 1e-4, 20).environment)

    states = [_cooled(problem, start, COOLING) for start in random_starts(tiling, problem.site, generator)]
    if not states:
        raise Error(f"no PEPS with this `cell` carries away the charges of the sites {problem.site}")
    return min(states, key=rough_energy) if len(states) > 1 else states[0]


def _cooled(problem: Problem, start: list[Tensor], schedule: Schedule) -> list[Tensor]:
    sites = simple_update(problem.tiling, problem.terms, start, problem.bond, schedule)
    if isinstance(bond := problem.bond, Space):
        return [a.embed([bond, bond, problem.site], [bond, bond]) for a in sites]
    return sites


def _shaken(cooled: Sequence[Tensor], bond: float | Space, generator: np.random.Generator) -> list[Tensor]:
    """The simple update ends on symmetries that the best state need not have, and which a descent keeps.

    Real entries are one of them: with bond 2 the Heisenberg model has -0.6602 in real numbers, not -0.6625.
    """
    sites = widened(cooled, bond)
    size = _NOISE if [*map(bonds_of, sites)] == [*map(bonds_of, cooled)] else _NOISE_IF_WIDENED
    noises = [Tensor.random(a.outputs, a.inputs, int(generator.integers(2**32)), complex=True) for a in sites]
    shaken = [a + size * noise / noise.norm() for a, noise in zip(sites, noises, strict=True)]
    return [a / a.norm() for a in shaken]


def _measured(problem: Problem, point: Point, tolerance: float) -> InfinitePEPS:
    """A descent exploits the error of its environment, so the energy is taken from a new and larger one."""
    tiling, terms, energies = problem.tiling, bond_operators(problem.terms), list(point.history[-1:])
    for max_dim in [problem.max_dim, 2 * problem.max_dim][len(energies) :]:
        run = contracted(tiling, point.sites, max_dim, _FINAL_TOLERANCE, _FINAL_STEPS)
        energies.append(energy(tiling, terms, point.sites, run.environment))
    require_finite(error := abs(energies[1] - energies[0]), "the energy")
    if not (is_settled := run.change <= _FINAL_TOLERANCE):
        note = f"has not converged: after {run.steps} steps of CTMRG it still changes by {run.change:.1e}"
    else:
        note = f"is too small: with twice `max_dim` the energy changes by {error * problem.width:.1e}"
    if error > _DOUBTFUL or not is_settled:
        cure = "Take a larger `max_dim` or, if the state may have a longer period, a larger `cell`"
        warnings.warn(f"the environment of ipeps {note}. {cure}", AccuracyWarning, stacklevel=3)
    return InfinitePEPS(
        problem.energy_of(energies[1]),
        error * problem.width,
        point.gradient,
        point.gradient <= tolerance and is_settled,
        tuple(map(problem.energy_of, point.history)),
        tiling,
        tuple(point.sites),
        run.environment,
    )
