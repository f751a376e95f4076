"""CTMRG on the double layers of a PEPS, hastened by Anderson's extrapolation where it is slow.

A step shrinks the distance from the fixed point by about 1 / ξ of it, for a correlation length ξ. The
extrapolation needs about √ξ steps in place of ξ. It only proposes: plain steps decide on convergence.
"""

from collections import deque
from collections.abc import Sequence
from math import inf

import numpy as np

from tndsl.algorithms.plane.environment import Environment, Grid, step
from tndsl.algorithms.plane.iteration import Run
from tndsl.algorithms.plane.peps.energy import double_layers
from tndsl.algorithms.plane.peps.gauge import Gauge
from tndsl.algorithms.plane.peps.vectors import flattened, unflattened_like
from tndsl.algorithms.plane.tiling import DOWN, SIDES, Tiling
from tndsl.tensor.factorizations import SVD, polar, svd
from tndsl.tensor.tensor import Tensor

_CUTOFF = 1e-10  # the gradient divides by the singular values
_WATCHED = 4  # changes of plain steps, from which their rate is read
_SLOW, _NEAR = 0.8, 3e-3  # the rate above which, and the change below which, an extrapolation is tried
_WORTHWHILE = 3  # times the tolerance
_MEMORY, _LONGEST = 20, 50  # steps: that an extrapolation combines, and that it takes
_PATIENCE = 8  # of its steps that may bring no progress
_FAR = 0.3  # a step that moves the tensors by more is not near a fixed point


def contracted(
    tiling: Tiling,
    sites: Sequence[Tensor],
    max_dim: float,
    tolerance: float,
    steps: int,
    start: Environment | None = None,
    keeps_spaces: bool = False,
) -> Run:
    """The environment of these sites, after at most so many steps. It may keep the spaces of `start`."""
    faces, changes = double_layers(sites), deque[float](maxlen=_WATCHED)
    run = Run(start) if start else Run.start(tiling, faces, max_dim)
    while run.change > tolerance and run.steps < steps:
        run = run.advanced(tiling, faces, None if keeps_spaces else max_dim, _CUTOFF)
        changes.append(run.change)
        is_slow = len(changes) == _WATCHED and _SLOW ** (_WATCHED - 1) * changes[0] < run.change < changes[0]
        most = min(_LONGEST, steps - run.steps - _WATCHED)
        if is_slow and _WORTHWHILE * tolerance < run.change < _NEAR and most > 0:
            found, taken = _extrapolated(tiling, faces, run.environment, tolerance / run.change / 2, most)
            run = Run(found, run.steps + taken)
            changes.clear()
    return run


def step_within(tiling: Tiling, faces: Grid, x: Environment) -> tuple[Environment, Grid]:
    """A step that keeps the spaces of the bonds if it can, and the isometry onto the bond after each edge."""
    isometries: dict[tuple[int, int], Tensor] = {}

    def cut(a: Tensor, b: Tensor, side: int, site: int) -> SVD:
        kept = svd(a @ b, space=x.renewed(tiling, side, site))
        isometries[side, tiling.next(site, side + DOWN)] = kept.u
        return kept

    grown = step(tiling, faces, x, cut)[0]
    return grown, [[isometries[side, site] for site in tiling.sites] for side in SIDES]


def _extrapolated(
    tiling: Tiling, faces: Grid, start: Environment, fall: float, steps: int
) -> tuple[Environment, int]:
    """A better environment, whose residual has shrunk by the factor `fall` if it can, and the steps taken."""
    stepper, x = _AlignedStep(tiling, faces), flattened(start.tensors())
    images, residuals = deque[np.ndarray](maxlen=_MEMORY), deque[np.ndarray](maxlen=_MEMORY)
    best, least, since = x, inf, 0
    for taken in range(1, steps + 1):
        grown = stepper(unflattened_like(x, start))
        if grown is None:
            break
        y = flattened(grown.tensors())
        if not (size := float(np.linalg.norm(residual := y - x))) < _FAR:
            break
        if taken == 1:
            origin, flow, aim = x, residual, fall * size
        since += 1
        # A fixed point that lies against the flow repels, and plain steps would never have found it.
        if size < least and (y - origin) @ flow > 0:
            best, least, since = y, size, 0
        if least <= aim or since >= _PATIENCE:
            break
        x = y
        if images:
            weights = np.linalg.lstsq((np.array(residuals) - residual).T, -residual, rcond=1e-10)[0]
            x = y + weights @ (np.array(images) - y)
        images.append(y)
        residuals.append(residual)
    return unflattened_like(best, start), taken


class _AlignedStep:
    """A step as a smooth function, whose fixed point is one entry by entry.

    The new bonds of the first step are turned into the basis of the old ones. Those of the later steps are
    turned until their isometries are nearest to the first step's.
    """

    def __init__(self, tiling: Tiling, faces: Grid) -> None:
        self._tiling, self._faces = tiling, faces
        self._first: Grid = []

    def __call__(self, x: Environment) -> Environment | None:
        grown, isometries = step_within(self._tiling, self._faces, x)
        if grown.legs() != x.legs():
            return None
        if self._first:
            pairs = zip(self._first, isometries, strict=True)
            turns = [[polar(a.adjoint() @ b)[0] for a, b in zip(*pair, strict=True)] for pair in pairs]
        else:
            turns = Gauge.between(self._tiling, grown, x).unitaries
            pairs = zip(isometries, turns, strict=True)
            self._first = [[u @ g.adjoint() for u, g in zip(*pair, strict=True)] for pair in pairs]
        return Gauge(self._tiling, turns)(grown).map(_nearest_multiple, x)


def _nearest_multiple(t: Tensor, old: Tensor) -> Tensor:
    """The one of norm 1."""
    return t * complex(np.exp(1j * np.angle(t.inner(old))) / t.norm())
