"""Rings and open chains: above the last layer lie a few sites, which are diagonalised."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tndsl.algorithms.mera.counting import rank_charges
from tndsl.algorithms.mera.layer import Circuit, Spaces, Tensors, descended, ghost
from tndsl.algorithms.mera.problem import Closure, Problem
from tndsl.algorithms.mera.schemes import Scheme
from tndsl.algorithms.mera.wiring import Wiring, wiring_of
from tndsl.linalg import krylov
from tndsl.operators.terms import blocked, identity, library, placed, real_if_close
from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding, Charge
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space, fuse_all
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

    def wiring(self, level: int) -> Wiring:
        blocks = self.sites // self.block // self.scheme.factor**level
        return wiring_of(self.scheme, None if self.periodic else blocks)

    def spread(self, o: Tensor) -> list[Tensor]:
        if self.periodic:
            return super().spread(o)
        width, blocks, nothing = self.scheme.width, self.sites // self.block, ghost(self.site)
        bulk = blocked(o, self.block, width)
        edges = [([nothing] * (width - real), real) for real in range(1, width)]
        starts = [Tensor.zeros(*[ghosts + [self.site] * real] * 2) for ghosts, real in edges]
        ends = [placed(blocked(o, self.block, real), [], ghosts) for ghosts, real in reversed(edges)]
        return starts + [bulk] * (blocks - width + 1) + ends

    def close(self, circuit: Circuit, terms: Tensors, guess: Tensors, precise: bool) -> Closure:
        top = self._top(circuit[-1].spaces.coarse, circuit[-1].ascend(terms))
        size = fuse_all(self.symmetry, top.legs).sectors[self.total]
        if size <= max(DENSE_STATES, 5 * self.count):
            matrix = real_if_close(top.apply(self._states(top.legs, np.eye(size))))._data.reshape(size, size)
            krylov.require_finite(np.abs(matrix).max(), "the energy")
            values, vectors = np.linalg.eigh(matrix)
            energies, columns = values[: self.count].tolist(), vectors[:, : self.count]
        else:
            start = np.random.default_rng(0).standard_normal(size)
            if guess:  # a little of every state, in case two levels have crossed
                start = guess[0]._data.reshape(size, -1).sum(axis=1) + 1e-4 * start / size**0.5
            energies, found = krylov.lowest(top.apply, self._states(top.legs, start[:, None]), self.count)
            columns = np.column_stack([psi._data for psi in found]) * self.symmetry.dim(self.total) ** 0.5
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
        psi = self._states(top.legs, states._data.reshape(-1, self.count)[:, [level]])
        return descended(circuit, top.densities(psi, self.sites), terms)

    def filling(self, sites: int) -> float:
        return 1.0 if self.periodic else (self.sites - sites + 1) / self.sites

    def fits(self, circuit: Circuit, guess: Tensors) -> bool:
        legs = (
            self._top_legs(circuit[-1].spaces.coarse),
            (Space._of(self.symmetry, {self.total: self.count}),),
        )
        return all((t.outputs, t.inputs) == legs for t in guess)

    def check(self, spaces: Sequence[Spaces]) -> None:
        sectors = fuse_all(self.symmetry, (spaces[-1].coarse,) * self.top).sectors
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

    def likely_charges(self, level: int) -> list[Charge]:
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

    def _top(self, site: Space, terms: Tensors) -> "_Top":
        legs = self._top_legs(site)
        return _Top(legs, terms, self.top if self.periodic else len(terms))

    def _states(self, legs: tuple[Space, ...], columns: np.ndarray) -> Tensor:
        label = Space._of(self.symmetry, {self.total: columns.shape[1]})
        return Tensor(signature(self.symmetry, legs, (label,)), columns.ravel().copy())


def listing(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 14 else [*names[:10], "…", *names[-2:]])


@dataclass(frozen=True)
class _Top:
    """The Hamiltonian of the top sites. A term that closes a ring acts once the ring has been turned."""

    legs: tuple[Space, ...]
    terms: Tensors
    positions: int

    def apply(self, psi: Tensor) -> Tensor:
        images = []
        for slot, first, turns, turned in self._views(psi):
            image = self._act(self.terms[slot], first, turned)
            for crossing, place in self._crossings()[::-1] * turns if turns else ():
                image = self._act(crossing.adjoint(), place, image)
            images.append(image)
        return sum(images[1:], images[0])

    def densities(self, psi: Tensor, sites: int) -> list[Tensor]:
        found = [0 * term for term in self.terms]
        for slot, first, _, turned in self._views(psi):
            found[slot] += library("terms").density(*self._around(self.terms[slot], first), turned)
        return [real_if_close(rho) / (sites * psi.inputs[0].dim) for rho in found]

    def _views(self, psi: Tensor) -> Iterator[tuple[int, int, int, Tensor]]:
        """For each term: its slot, its first site and the state, after so many turns."""
        inside = len(self.legs) - len(self.terms[0].outputs) + 1
        for position in range(inside):
            yield position % len(self.terms), position, 0, psi
        for turns in range(1, self.positions - inside + 1):
            for crossing, place in self._crossings():
                psi = self._act(crossing, place, psi)
            yield (self.positions - turns) % len(self.terms), 0, turns, psi

    def _crossings(self) -> list[tuple[Tensor, int]]:
        """The operators, with their places, that take the last site to the front.

        The twist makes turning a coarse site the same as turning its fine sites one by one. Fermions need
        none for that, and with it their ring would be antiperiodic.
        """
        site, networks = self.legs[0], library("terms")
        one = identity(site.symmetry, [site])
        plain = networks.overtake(one, one)
        first = (
            networks.overtake(one, networks.turn(one))
            if site.symmetry.braiding is Braiding.ANYONIC
            else plain
        )
        return [(first if k == 2 else plain, len(self.legs) - k) for k in range(2, len(self.legs) + 1)]

    def _act(self, o: Tensor, first: int, psi: Tensor) -> Tensor:
        return library("terms").act(*self._around(o, first), psi)

    def _around(self, o: Tensor, first: int) -> tuple[Tensor, Tensor, Tensor]:
        before, after = self.legs[:first], self.legs[first + len(o.outputs) :]
        return identity(o.symmetry, before), o, identity(o.symmetry, after)
