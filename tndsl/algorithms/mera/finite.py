"""Rings and open chains: above the last layer lie a few sites, which are diagonalised."""

from collections.abc import Sequence

import numpy as np

from tndsl.algorithms.mera.geometry import LayerGeometry, geometry_of
from tndsl.algorithms.mera.layer import Circuit, Spaces, Tensors, descended, ghost
from tndsl.algorithms.mera.problem import Closure, Problem
from tndsl.algorithms.mera.ranking import Ranking, rank_charges
from tndsl.algorithms.mera.schemes import Scheme
from tndsl.algorithms.mera.top import TopSites
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.arguments import require_finite
from tndsl.operators.terms import blocked, placed, real_if_close
from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding, Charge
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

DENSE_STATES = 400  # of the top, up to which its Hamiltonian is formed
MAX_LAYERS = 30
MAX_OPEN_SITES = 20_000  # an open chain has tensors in proportion


class FiniteChain(Problem):
    repeats = False

    def __init__(
        self,
        h: Tensor,
        scheme: Scheme,
        block: int | None,
        sites: int,
        periodic: bool,
        total: Charge,
        count: int,
    ) -> None:
        super().__init__(h, scheme, block)
        self.sites, self.periodic, self.total, self.count = sites, periodic, total, count
        fits = {  # where two shapes fit, the one with the smaller top wins
            self.block * top * scheme.factor**depth: (top, depth)
            for top in reversed(scheme.tops)
            for depth in range(1, MAX_LAYERS)
        }
        if sites not in fits:
            sizes = sorted(fits)
            nearest = [n for n in sizes if n < sites][-3:] + [n for n in sizes if n > sites][:3]
            tops = " or ".join(str(top * self.block) for top in scheme.tops)
            raise Error(
                f"{sites:,} sites do not fit the {scheme.name} scheme, "
                f"which needs {tops} times a power of {scheme.factor}",
                f"site counts that would work: {', '.join(map(str, nearest))}",
                "another `scheme` or `block` fits other counts",
            )
        if not periodic and sites > MAX_OPEN_SITES:
            raise Error(f"an open chain may have {MAX_OPEN_SITES:,} sites, not {sites:,}")
        if periodic and self.symmetry.braiding is Braiding.NONE:
            raise Error(
                f"a ring closes with crossings, and {self.symmetry} has none", "periodic=false would work"
            )
        self.top, self.depth = fits[sites]
        self.depths = range(self.depth, self.depth + 1)

    def geometry(self, level: int) -> LayerGeometry:
        blocks = self.sites // self.block // self.scheme.factor**level
        return geometry_of(self.scheme, None if self.periodic else blocks)

    def spread(self, o: Tensor) -> list[Tensor]:
        if self.periodic:
            return super().spread(o)
        width, blocks, nothing = self.scheme.width, self.sites // self.block, ghost(self.site)
        bulk = blocked(o, self.block, width)
        starts: list[Tensor] = []
        ends: list[Tensor] = []
        for real in range(1, width):  # the terms that reach beyond the chain, with so many sites inside it
            ghosts = [nothing] * (width - real)
            legs = ghosts + [self.site] * real
            starts.append(Tensor.zeros(legs, legs))
            ends.insert(0, placed(blocked(o, self.block, real), [], ghosts))
        return starts + [bulk] * (blocks - width + 1) + ends

    def close(self, circuit: Circuit, terms: Tensors, guess: Tensors, precise: bool) -> Closure:
        top = self._top(circuit[-1].spaces.coarse, circuit[-1].ascend(terms))
        size = fused(*top.legs).sectors[self.total]
        if size <= max(DENSE_STATES, 5 * self.count):
            matrix = self._columns(real_if_close(top.apply(self._states(top.legs, np.eye(size)))))
            require_finite(np.abs(matrix).max(), "the energy")
            values, vectors = np.linalg.eigh(matrix)
            energies, columns = values[: self.count].tolist(), vectors[:, : self.count]
        else:
            start = np.random.default_rng(0).standard_normal(size)
            if guess:  # a little of every state, in case two levels have crossed
                start = self._columns(guess[0]).sum(axis=1) + 1e-4 * start / size**0.5
            first = self._states(top.legs, start[:, None])
            energies, found = eigs(top.apply, first, self.count, "lowest", hermitian=True)
            columns = np.column_stack([psi.to_vector() for psi in found])
        states = self._states(top.legs, columns)
        return Closure(
            [e / self.sites for e in energies], top.densities(states, self.sites), terms, (states,)
        )

    def densities_of(self, circuit: Circuit, states: Tensor, level: int) -> list[Tensors]:
        """On every lattice, for one of the states."""
        terms: list[Tensors] = [self.terms]
        for layer in circuit:
            terms.append(layer.ascend(terms[-1]))
        top = self._top(circuit[-1].spaces.coarse, terms.pop())
        psi = self._states(top.legs, self._columns(states)[:, [level]])
        return descended(circuit, top.densities(psi, self.sites), terms)

    def filling(self, sites: int) -> float:
        return 1.0 if self.periodic else (self.sites - sites + 1) / self.sites

    def fits(self, circuit: Circuit, guess: Tensors) -> bool:
        legs = (
            self._top_legs(circuit[-1].spaces.coarse),
            (Space(self.symmetry, {self.total: self.count}),),
        )
        return all((t.outputs, t.inputs) == legs for t in guess)

    def check(self, spaces: Sequence[Spaces]) -> None:
        sectors = fused(*[spaces[-1].coarse] * self.top).sectors
        name = self.symmetry.format
        if self.total not in sectors:
            raise Error(
                f"the total charge {name(self.total)} cannot be reached: the top {self.top} sites "
                f"are {spaces[-1].coarse}",
                f"with this bond `total` may be {listing([name(a) for a in sectors])}",
                "a bond given as a number chooses its own charges",
            )
        if sectors[self.total] < self.count:
            raise Error(
                f"this bond holds {sectors[self.total]} states of total charge {name(self.total)}, "
                f"so `count` may be at most that, not {self.count}"
            )

    def likely_charges(self, level: int) -> Ranking:
        size = self.scheme.factor**level
        if found := rank_charges(self.site, size, self.sites // self.block - size, self.total):
            return found
        totals = sorted(rank_charges(self.site, self.sites // self.block), key=self.symmetry.order)
        raise Error(
            f"{self.sites:,} sites cannot have the total charge {self.symmetry.format(self.total)}",
            f"`total` may be {listing([self.symmetry.format(a) for a in totals])}",
        )

    def _top_legs(self, site: Space) -> tuple[Space, ...]:
        ghosts = () if self.periodic else (ghost(site),) * (self.scheme.width - 1)
        return ghosts + (site,) * self.top + ghosts

    def _top(self, site: Space, terms: Tensors) -> TopSites:
        legs = self._top_legs(site)
        return TopSites(legs, terms, self.top if self.periodic else len(terms))

    def _states(self, legs: tuple[Space, ...], columns: np.ndarray) -> Tensor:
        """The tensor whose one block has these columns, a state in each."""
        label = Space(self.symmetry, {self.total: columns.shape[1]})
        return Tensor.from_vector(columns.ravel() * self._weight, Tensor.zeros(legs, [label]))

    def _columns(self, states: Tensor) -> np.ndarray:
        """The inverse of `_states`."""
        return states.to_vector().reshape(-1, states.inputs[0].sectors[self.total]) / self._weight

    @property
    def _weight(self) -> float:
        """What `to_vector` multiplies the block of the total charge by."""
        return self.symmetry.dim(self.total) ** 0.5


def listing(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 14 else [*names[:10], "…", *names[-2:]])
