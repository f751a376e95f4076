"""`tnr`: the steps of coarse-graining, with their progress and checkpoints."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from tndsl.algorithms.plane.faces import checked_cell
from tndsl.algorithms.plane.tnr.loops import loop_step
from tndsl.algorithms.plane.tnr.scale import Scale
from tndsl.algorithms.plane.tnr.start import first_face
from tndsl.algorithms.plane.tnr.state import CoarseGraining, checked_scale, per_first_face
from tndsl.algorithms.plane.tnr.weighted import weighted_step
from tndsl.operators.arguments import real_number, whole_number
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.tensor.tensor import Tensor

CHECKPOINT_VERSION = 1
MAX_STEPS = 200
POOR = 0.01  # the truncation error of ln Z, for each unit cell, from which there is a warning


def tnr(
    t: Tensor | Sequence[Sequence[Tensor]],
    max_dim: float,
    steps: int = 30,
    *,
    scheme: str = "loop",
    sweeps: int = 20,
    checkpoint: PathLike | None = None,
) -> CoarseGraining:
    """Coarse-grain the infinite square lattice of a face, by tensor network renormalization.

    The face needs no reflection symmetry, and its symmetry needs no braiding.

    Parameters
    ----------
    t : Tensor, or list of lists of Tensor
        A face t[l u; d r], or the rows of a unit cell from the top down. A cell is joined into one face.
    max_dim : float
        The largest bond dimension Σ n_c d_c. The time grows as its sixth power.
    steps : int
        Each step halves the number of faces.
    scheme : {"loop", "weighted"}
        Loop-TNR removes short loops, so a critical lattice stays at its fixed point, as `conformal_data`
        needs. Bond-weighted TRG keeps them, and is much quicker at the same bond.
    sweeps : int
        The most sweeps that Loop-TNR makes round a loop in each step.
    checkpoint : str or path, optional
        A file in which the run is saved as it goes, and from which it resumes, also to take more `steps`.

    Returns
    -------
    CoarseGraining
        With `log_z` for each face, and an estimate of its `error`.

    Examples
    --------
    >>> round(tn.tnr(tn.ising_face(), max_dim=8, steps=20, scheme="weighted").log_z, 4)
    0.9297
    """
    rows, max_dim = checked_cell(t), real_number(max_dim, "max_dim", 1)
    steps, sweeps = whole_number(steps, "steps"), whole_number(sweeps, "sweeps")
    if steps > MAX_STEPS:
        raise Error(
            f"`steps` passes the limit of {MAX_STEPS}", "after 50 steps, ln Z changes only by rounding"
        )
    if not isinstance(scheme, str) or scheme not in ("loop", "weighted"):
        raise Error(f'`scheme` is "loop" or "weighted", not {scheme!r:.40}')
    problem = {"t": rows, "max_dim": max_dim, "scheme": scheme} | (
        {"sweeps": sweeps} if scheme == "loop" else {}
    )
    with serial_blas, Checkpoint(checkpoint, "tnr", problem) as saved:
        face, log_norm = first_face(rows)
        run = saved.restore(lambda stored: _Run.restored(stored, scheme)) or _Run.before(face)
        with progress("tnr", max(steps - len(run.scales), 0)) as advance:
            while len(run.scales) < steps:
                a, b = run.scales[-1].faces() if run.scales else (face, face)
                if scheme == "loop":
                    run = _Run((*run.scales, loop_step(a, b, max_dim, sweeps)), ())
                else:
                    scale, roots = weighted_step(a, run.roots, max_dim)
                    run = _Run((*run.scales, scale), roots)
                saved.offer(run.stored())
                advance(f"discarded weight {run.scales[-1].discarded_weight:.0e}")
    result = CoarseGraining(run.scales[:steps], log_norm, len(rows) * len(rows[0]))
    if per_first_face(result.discarded_weights) > POOR:
        warnings.warn(
            f"tnr discarded up to {max(result.discarded_weights):.0%} of the weight in a step, so ln Z is "
            "unreliable: `max_dim` is too small, or the weights of the faces nearly cancel",
            AccuracyWarning,
            stacklevel=2,
        )
    return result


@dataclass(frozen=True)
class _Run:
    scales: tuple[Scale, ...]
    roots: tuple[Tensor, ...]  # of the weights on the bonds, if the scheme has any

    @classmethod
    def before(cls, face: Tensor) -> Self:
        return cls((), tuple(Tensor.identity([leg]) for leg in face.outputs))

    def stored(self) -> dict[str, Any]:
        scales = [vars(scale) for scale in self.scales]
        return {"version": CHECKPOINT_VERSION, "scales": scales, "roots": self.roots}

    @classmethod
    def restored(cls, stored: Any, scheme: str) -> Self:
        if (version := whole_number(stored["version"], "version")) > CHECKPOINT_VERSION:
            raise Error(f"its state has version {version}, and this release reads up to {CHECKPOINT_VERSION}")
        run = cls(tuple(map(checked_scale, stored["scales"])), tuple(stored["roots"]))
        legs = run.scales[-1].faces()[0].outputs if scheme == "weighted" else ()
        if [(root.outputs, root.inputs) for root in run.roots] != [((leg,), (leg,)) for leg in legs]:
            raise Error("the weights of its bonds do not fit its faces")
        return run
