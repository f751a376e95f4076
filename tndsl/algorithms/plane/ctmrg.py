"""The infinite lattice of a unit cell of faces, by the corner transfer matrix renormalization group."""

import warnings
from collections.abc import Sequence
from math import inf
from typing import Any

from tndsl.algorithms.plane.boundaries import needs_sublattices
from tndsl.algorithms.plane.corners import CornerEnvironment, checked_change, scaled
from tndsl.algorithms.plane.environment import Environment, turns
from tndsl.algorithms.plane.faces import checked_cell
from tndsl.algorithms.plane.iteration import Run
from tndsl.algorithms.plane.tiling import Tiling
from tndsl.operators.arguments import real_number, require_finite, whole_number
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import AccuracyWarning, Error, counted
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.tensor.tensor import Tensor


def ctmrg(
    t: Tensor | Sequence[Sequence[Tensor]],
    max_dim: float,
    *,
    iterations: int = 20_000,
    tolerance: float = 1e-10,
    initial: CornerEnvironment | None = None,
    checkpoint: PathLike | None = None,
) -> CornerEnvironment:
    """Contract an infinite square lattice of faces, which need no symmetry under reflection and no braiding.

    Parameters
    ----------
    t : Tensor, or list of lists of Tensor
        A face t[l u; d r], or a unit cell as a list of rows from the top down.
    max_dim : float
        The largest bond dimension Σ n_c d_c of the environment.
    iterations : int
        The most steps. Each adds a ring of faces, and about ten correlation lengths of them are needed.
    tolerance : float
        The run has converged once a step changes no singular value of a bond by more than this, relative to
        the largest. A run that ends otherwise gives an `AccuracyWarning`.
    initial : CornerEnvironment, optional
        The environment to start from, whose faces must have the same legs.
    checkpoint : str or path, optional
        A file in which the run is saved as it goes, and from which it resumes.

    Returns
    -------
    CornerEnvironment
        It has `log_z` for each face, `expectation`, `correlation_length`, and whether it `converged`.

    Examples
    --------
    >>> round(tn.ctmrg(tn.ising_face(0.3), max_dim=8).log_z, 8)
    0.79055907
    """
    rows, max_dim = checked_cell(t), real_number(max_dim, "max_dim", 1)
    iterations, tolerance = whole_number(iterations, "iterations"), real_number(tolerance, "tolerance", 0)
    tiling, given = _sites_of(rows)
    if initial is not None and not isinstance(initial, CornerEnvironment):
        raise Error(f"`initial` must be a result of ctmrg, not {type(initial).__name__}")
    start = initial and Run(Environment.checked(initial._environment.stored(), tiling, given, "`initial`"))

    def restored(stored: Any) -> Run:
        steps, environment = (
            whole_number(stored["steps"], "steps"),
            Environment.checked(stored, tiling, given, "it"),
        )
        return Run(environment, steps, checked_change(stored["change"]), least=(inf, steps))

    problem = {"t": rows, "max_dim": max_dim}
    with serial_blas, Checkpoint(checkpoint, "ctmrg", problem) as saved, progress("ctmrg") as advance:
        faces = turns(scaled(given))
        run = saved.restore(restored) or start or Run.start(tiling, faces, max_dim)
        while run.change > tolerance and run.steps < iterations and not run.is_stuck:
            run = run.advanced(tiling, faces, max_dim)
            saved.offer({"steps": run.steps, "change": run.change} | run.environment.stored())
            advance(f"change {run.change:.0e}")
    result = CornerEnvironment(run.change <= tolerance, run.change, run.steps, tiling, given, run.environment)
    require_finite(result.log_z, "ln Z")
    if not result.converged:
        warnings.warn(_unconverged(run, tolerance), AccuracyWarning, stacklevel=2)
    return result


def _sites_of(rows: Sequence[Sequence[Tensor]]) -> tuple[Tiling, tuple[Tensor, ...]]:
    """The tiling that the environment has, and the face on each of its sites."""
    faces, cell = [t for row in rows for t in row], Tiling.rectangle(len(rows), len(rows[0]))
    tiling = cell.checkered() if needs_sublattices(faces) else cell
    return tiling, tuple(faces[cell.at(tiling.place_of(site))] for site in tiling.sites)


def _unconverged(run: Run, tolerance: float) -> str:
    if run.is_stuck:
        cure = (
            "It has stopped improving. Try another `max_dim`, since this one may part nearly equal values, "
            "or a larger unit cell; weights with signs or phases may have no fixed point at all"
        )
    else:
        cure = "Allow more `iterations`: near a critical point it takes about ten correlation lengths of them"
    return (
        f"the environment of ctmrg has not converged: after {counted(run.steps, 'step')} it still changes by "
        f"{run.change:.1e}, and the tolerance is {tolerance:g}. {cure}"
    )
