"""Bond-weighted TRG, of Adachi, Okubo and Todo: each bond keeps a power of its singular values."""

from collections.abc import Sequence

from tndsl.algorithms.plane.tnr.cutting import cut
from tndsl.algorithms.plane.tnr.scale import Scale
from tndsl.operators.terms import library
from tndsl.tensor.functions import sqrt
from tndsl.tensor.tensor import Tensor

POWER = -1 / 2  # of the singular values on a bond. Levin and Nave's TRG has 0


def weighted_step(face: Tensor, roots: Sequence[Tensor], max_dim: float) -> tuple[Scale, tuple[Tensor, ...]]:
    """`face` holds the `roots` of the horizontal and the vertical bonds' weights, and is cut without them."""
    networks, (h, v) = library("tnr"), roots
    bare = networks.weighted(face, h**-1, v**-1)
    falling, rising = cut(bare, max_dim), cut(networks.turned_back(bare), max_dim)
    triangles = (
        networks.lower_right(sqrt(falling.s) @ falling.v, h, v),
        networks.upper_right(rising.u @ sqrt(rising.s), h, v),
        networks.upper_left(falling.u @ sqrt(falling.s), h, v),
        networks.lower_left(sqrt(rising.s) @ rising.v, h, v),
    )
    scale = Scale.normalised(triangles, falling.discarded_weight + rising.discarded_weight)
    return scale, (falling.s ** (POWER / 2), rising.s ** (POWER / 2))
