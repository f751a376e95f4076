"""A step of Loop-TNR, of Yang, Gu and Wen. It drops the correlations that only run round a plaquette."""

from tndsl.algorithms.plane.tnr.fitting import fitted, overlap
from tndsl.algorithms.plane.tnr.gauge import projectors
from tndsl.algorithms.plane.tnr.scale import CUTOFF, Scale
from tndsl.operators.terms import library
from tndsl.tensor.factorizations import svd
from tndsl.tensor.functions import sqrt
from tndsl.tensor.tensor import Tensor


def loop_step(a: Tensor, b: Tensor, max_dim: float, sweeps: int) -> Scale:
    """The plaquettes b a over a b become octagons, and the squares between those are the new faces.

    Of a checkerboard's two kinds of plaquette, it is these that the octagons of the step before have left.
    Fitting the other kind instead lets the short loops pile up.
    """
    corners = _corners(*_filtered(b, a))
    loop = [library("tnr").whole(t) for t in corners]
    y, distance = fitted(_octagon(corners, max_dim), loop, sweeps)
    return Scale.normalised((y[3], y[4], y[7], y[0], y[5], y[6], y[1], y[2]), distance)


def _corners(a: Tensor, b: Tensor) -> list[Tensor]:
    """The plaquette a b over b a, clockwise from its upper left, each face turned to the upper right."""
    first = library("tnr").turned(a)
    return [first, b, _half_turned(first), _half_turned(b)]


def _half_turned(t: Tensor) -> Tensor:
    return library("tnr").turned(library("tnr").turned(t))


def _filtered(a: Tensor, b: Tensor) -> tuple[Tensor, Tensor]:
    """Both faces in the canonical gauge of their plaquette, which holds every bond of the lattice once."""
    networks, corners = library("tnr"), _corners(a, b)
    loop = [networks.whole(t) for t in corners]
    p = projectors(loop)

    def gauged(t: Tensor, i: int) -> Tensor:
        return networks.gauged(p[i].leaving, t, p[(i + 1) % 4].entering)

    a = networks.turned(gauged(_half_turned(gauged(corners[0], 0)), 2))
    b = gauged(_half_turned(gauged(corners[3], 3)), 1)
    if any(q.leaving.outputs != q.leaving.inputs for q in p):
        # A closed line that has been dropped leaves its weight behind.
        kept = [networks.projected(p[i].leaving, y, p[(i + 1) % 4].entering) for i, y in enumerate(loop)]
        a = a * (overlap(kept, loop) / overlap(kept, kept))
    return a, b


def _octagon(corners: list[Tensor], max_dim: float) -> list[Tensor]:
    """Each face is cut in two with a generous bond, which the whole loop then cuts down."""
    networks, ys = library("tnr"), []
    for t in corners:
        u, s, v = svd(t, 2 * max_dim, CUTOFF * t.norm())
        ys += [networks.first_half(u @ sqrt(s)), networks.second_half(sqrt(s) @ v)]
    p = projectors(ys, max_dim)
    return [networks.projected(p[i].leaving, y, p[(i + 1) % 8].entering) for i, y in enumerate(ys)]
