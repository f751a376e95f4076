"""A step of Loop-TNR, of Yang, Gu and Wen. It drops the correlations that only run round a plaquette."""

from tndsl.algorithms.plane.tnr.cutting import cut
from tndsl.algorithms.plane.tnr.fitting import fitted, overlap
from tndsl.algorithms.plane.tnr.gauge import projected, projectors
from tndsl.algorithms.plane.tnr.scale import Scale
from tndsl.operators.terms import library
from tndsl.tensor.functions import sqrt
from tndsl.tensor.tensor import Tensor

ROUNDS = 12  # at most, that the gauge makes round a loop
HARMLESS = 1e-8  # the weight that the gauge may drop


def loop_step(a: Tensor, b: Tensor, max_dim: float, sweeps: int) -> Scale:
    """The plaquettes b a over a b become octagons, and the squares between those are the new faces.

    Of a checkerboard's two kinds of plaquette, it is these that the octagons of the step before have left.
    Fitting the other kind instead lets the short loops pile up.
    """
    *faces, lost = _filtered(b, a, rounds := ROUNDS)
    if lost > HARMLESS:  # many rounds have singled out one of several phases, perhaps the wrong one
        *faces, lost = _filtered(b, a, rounds := 1)
    corners = _corners(*faces)
    loop = [library("tnr").whole(t) for t in corners]
    y, distance = fitted(_octagon(corners, rounds, max_dim), loop, sweeps)
    return Scale.normalised((y[3], y[4], y[7], y[0], y[5], y[6], y[1], y[2]), lost + distance)


def _corners(a: Tensor, b: Tensor) -> list[Tensor]:
    """The plaquette a b over b a, clockwise from its upper left, each face turned to the upper right."""
    first = library("tnr").turned(a)
    return [first, b, _half_turned(first), _half_turned(b)]


def _half_turned(t: Tensor) -> Tensor:
    return library("tnr").turned(library("tnr").turned(t))


def _filtered(a: Tensor, b: Tensor, rounds: int) -> tuple[Tensor, Tensor, float]:
    """Both faces in the gauge of their plaquette, which holds each kind of bond once; and the weight lost."""
    networks, corners = library("tnr"), _corners(a, b)
    loop = [networks.whole(t) for t in corners]
    p = projectors(loop, rounds)

    def gauged(t: Tensor, i: int) -> Tensor:
        return networks.gauged(p[i].leaving, t, p[(i + 1) % 4].entering)

    a = networks.turned(gauged(_half_turned(gauged(corners[0], 0)), 2))
    b = gauged(_half_turned(gauged(corners[3], 3)), 1)
    if all(q.leaving.outputs == q.leaving.inputs for q in p):
        return a, b, 0.0
    kept = projected(loop, p)
    shared = overlap(kept, loop)
    factor = shared / overlap(kept, kept).real  # a closed line that has been dropped leaves its weight
    return a * factor, b, max(1 - abs(factor * shared) / overlap(loop, loop).real, 0.0)


def _octagon(corners: list[Tensor], rounds: int, max_dim: float) -> list[Tensor]:
    """Each face is cut in two with a generous bond, which the whole loop then cuts down."""
    networks, ys = library("tnr"), []
    for t in corners:
        u, s, v = cut(t, 2 * max_dim)
        ys += [networks.first_half(u @ sqrt(s)), networks.second_half(sqrt(s) @ v)]
    return projected(ys, projectors(ys, rounds, max_dim))
