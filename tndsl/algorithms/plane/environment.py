"""The corners and edges round each face, and the step of CTMRG that grows them.

All four sides grow at once, by the oblique projectors of Corboz, Rice and Troyer, Phys. Rev. Lett. 113,
046402, so a face needs no symmetry under reflection. The step is a pure function, which JAX can follow.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from tndsl.algorithms.plane.faces import cancelled
from tndsl.algorithms.plane.tiling import DOWN, LEFT, RIGHT, SIDES, Tiling
from tndsl.operators.terms import library
from tndsl.support.errors import Error
from tndsl.tensor.factorizations import SVD
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

Grid = list[list[Tensor]]  # by side, and then by site
Cut = Callable[[Tensor, Tensor, int, int], SVD]  # truncates a @ b, given its side and the site before it

_NOTHING = 1e-150
_ROUNDING = 1e-14


class Environment(NamedTuple):
    """With side k on top, `corners[k][i]` is at the top left of site i, and `edges[k][i]` above it."""

    corners: Grid
    edges: Grid

    def tensors(self) -> Iterator[Tensor]:
        return (t for grid in self for side in grid for t in side)

    def map(self, f: Callable[..., Any], *others: "Environment") -> "Environment":
        """Apply f to each tensor, together with those in the same place of other environments."""
        grids = zip(self, *others, strict=True)
        return Environment(*([list(map(f, *sides)) for sides in zip(*grid, strict=True)] for grid in grids))

    def legs(self) -> list[tuple[Space, ...]]:
        return [t.outputs + t.inputs for t in self.tensors()]

    def renewed(self, tiling: Tiling, side: int, site: int) -> Space:
        """The bond that a step's cut after this site replaces."""
        return self.edges[side][tiling.next(site, side + DOWN)].inputs[1]

    def stored(self) -> dict[str, Grid]:
        return {"corners": self.corners, "edges": self.edges}

    def normalised(self) -> "Environment":
        return self.map(_normalised)

    def ratio(
        self, tiling: Tiling, side: int, site: int, changed: Sequence[Tensor], faces: Sequence[Tensor]
    ) -> Any:
        """The factor in Z if the `faces` from `site` to the right are `changed`, with `side` on top."""
        networks = library("ctmrg")
        new = old = self.wall(side + LEFT, site)
        for n, (other, face) in enumerate(zip(changed, faces, strict=True)):
            if n:
                site, size = tiling.next(site, side + RIGHT), old.norm()
                new, old = new / size, old / size
            top, bottom = self.edges[side][site], self.edges[(side + DOWN) % 4][site]
            new, old = networks.across(new, top, other, bottom), networks.across(old, top, face, bottom)
        end = self.wall(side + RIGHT, site)
        if not abs(whole := networks.closed(old, end)) > _ROUNDING * old.norm() * end.norm():
            raise cancelled()
        return networks.closed(new, end) / whole

    def wall(self, side: int, site: int) -> Tensor:
        """The edge on one side of a site, with its two corners."""
        before, after = self.corners[side % 4][site], self.corners[(side + 1) % 4][site]
        return library("ctmrg").wall(before, self.edges[side % 4][site], after)

    @classmethod
    def checked(cls, stored: Any, tiling: Tiling, faces: Sequence[Tensor], what: str) -> "Environment":
        """The stored corners and edges, if they are finite and join one another and the faces."""
        self = cls(*([list(side) for side in stored[name]] for name in ("corners", "edges")))
        if any([len(side) for side in grid] != [len(faces)] * 4 for grid in self):
            raise Error(f"{what} has another unit cell")
        for side, turned in enumerate(turns(faces)):
            for site, face in enumerate(turned):
                corner, edge = self.corners[side][site], self.edges[side][site]
                following = self.edges[side][tiling.next(site, side + RIGHT)]
                if edge.inputs[:1] != face.outputs[1:]:
                    raise Error(f"{what} belongs to faces with other legs")
                if not (
                    (corner.outputs, corner.inputs) == (self.edges[side - 1][site].inputs[1:], edge.outputs)
                    and edge.inputs[1:] == following.outputs
                    and len(edge.outputs) == 1
                    and 0 < corner.norm() * edge.norm() < float("inf")
                ):
                    raise Error(f"the corners and edges of {what} do not join, or are not finite")
        return self


def turns(faces: Sequence[Tensor]) -> Grid:
    """The faces with each side at the top."""
    turned = [list(faces)]
    for _ in range(3):
        turned.append([library("ctmrg").turned(t) for t in turned[-1]])
    return turned


def projectors(a: Tensor, b: Tensor, cut: SVD) -> tuple[Tensor, Tensor]:
    """The maps p and q for which a @ p @ q @ b is `cut`, the truncated a @ b."""
    u, s, v = cut
    root = s**-0.5
    return b @ (root @ v).adjoint(), (u @ root).adjoint() @ a


def step(tiling: Tiling, faces: Grid, old: Environment, cut: Cut) -> tuple[Environment, Grid]:
    """Take in one more ring of faces. Also returns the singular values of each new bond."""
    networks, sites = library("ctmrg"), tiling.sites
    quadrants = [
        list(map(networks.quadrant, old.edges[k - 1], old.corners[k], old.edges[k], faces[k])) for k in SIDES
    ]
    ends, starts = {}, {}
    values: Grid = [[] for _ in SIDES]
    for k in SIDES:
        for i in sites:
            a, b = quadrants[k][i], quadrants[(k + 1) % 4][tiling.next(i, k + RIGHT)]
            kept = cut(a, b, k, i)
            ends[k, i], starts[k, i] = projectors(a, b, kept)
            values[k].append(kept.s)

    def corner(k: int, site: int) -> Tensor:
        i = tiling.next(site, k, k + LEFT)
        return starts[(k - 1) % 4, tiling.next(i, k + DOWN)] @ quadrants[k][i] @ ends[k, i]

    def edge(k: int, site: int) -> Tensor:
        i = tiling.next(site, k)
        return networks.grown(starts[k, tiling.next(i, k + LEFT)], old.edges[k][i], faces[k][i], ends[k, i])

    return Environment(*([[new(k, site) for site in sites] for k in SIDES] for new in (corner, edge))), values


def _normalised(t: Tensor) -> Tensor:
    if not (size := t.norm()) > _NOTHING:
        raise cancelled()
    return t / size
