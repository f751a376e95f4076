"""An eigenstate on a torus, and what can be measured in it."""

from functools import cached_property
from typing import Any

import numpy as np

from tndsl.algorithms.exact.halves import Halves
from tndsl.algorithms.exact.heights import ClosedChain
from tndsl.algorithms.sectors import all_heights
from tndsl.operators.arguments import whole_number
from tndsl.operators.hermiticity import real_if_hermitian
from tndsl.operators.legs import line
from tndsl.operators.terms import identity, library, operator_width, type_of
from tndsl.support.errors import Error
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


class TorusState:
    """A state of norm 1 of a closed chain of heights: the `state` of a level from `torus_levels`."""

    def __init__(self, chain: ClosedChain, vector: np.ndarray) -> None:
        self._chain, self._vector = chain, vector

    @cached_property
    def tensor(self) -> Tensor:
        """The state as a tensor `Heights Site … Site <- Flux Heights` of norm 1, diagonal in the heights."""
        return self._chain.tensor(self._vector)

    def expectation(self, o: Tensor, site: int | None = None) -> Any:
        """Measure an operator on neighbouring sites.

        Parameters
        ----------
        o : Tensor
        site : int, optional
            The first site on which it acts. It may run on past the last site, round the ring.

        Returns
        -------
        number or list of numbers
            ⟨o⟩. Without `site` it is a list, over every run of neighbours that has the spaces of `o`.

        Examples
        --------
        >>> h = tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci"))
        >>> round(12 * tn.torus_levels(h, 12)[0].state.expectation(h, 11), 8)
        -9.22315733
        """
        sites, width = self._chain.sites, operator_width(o)
        firsts = range(len(sites) if width <= len(sites) else 0)
        fitting = [first for first in firsts if (sites * 2)[first : first + width] == o.outputs]
        if site is not None and (site := whole_number(site, "site", 0)) >= len(sites):
            raise Error(
                f"there is no site {site}", f"the sites count from 0, so the last is {len(sites) - 1}"
            )
        if not fitting or site not in (None, *fitting):
            where = "anywhere on" if site is None else f"from site {site} of"
            raise Error(f"`o` is {type_of(o)}, which does not fit {where} this torus of {len(sites)} sites")
        matrices = (self._chain.operator(o, first) for first in (fitting if site is None else [site]))
        values = real_if_hermitian(o, [np.vdot(self._vector, m @ self._vector).item() for m in matrices])
        return values if site is None else values[0]

    def loop(self, charge: Any) -> float | complex:
        """Measure the topological symmetry Y: a closed line that is fused into all the heights.

        Parameters
        ----------
        charge : charge
            That of the line. The torus must have no flux, which the line would have to cross.

        Returns
        -------
        number
            ⟨Y⟩. In the sector of the vacuum it is the quantum dimension of the charge.

        Examples
        --------
        >>> h = tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci"))
        >>> [round(level.state.loop("tau"), 6) for level in tn.torus_levels(h, 8, count=2)]
        [1.618034, -0.618034]
        """
        symmetry = self._chain.symmetry
        if self._chain.flux != symmetry.vacuum:
            raise Error(
                f"a loop would have to cross the flux {symmetry.format(self._chain.flux)}",
                "the level's `sector` says how lines cross it",
            )
        psi, vertices = Halves(self._chain).tensor(self._vector), _vertices(all_heights(symmetry), charge)
        ring, vacuum = vertices.outputs[0], line(symmetry)
        value = psi.inner(
            library("torus").tube(psi, identity(symmetry, [ring, vacuum], [vacuum, ring]), vertices)
        )
        return value.real if abs(value.imag) < 1e-12 else value

    def __repr__(self) -> str:
        chain = self._chain
        return f"state of {len(chain.sites)} sites on a torus with flux {chain.symmetry.format(chain.flux)}"


def _vertices(heights: Space, charge: Charge) -> Tensor:
    """v[b a; h], whose degeneracy of b counts the pairs of a height h and a vertex, so that those stay alike.

    The factor (d_a / d_h)^¼ is there because psi has the norm of its tensor, which weighs a height by d_a.
    """
    symmetry, charges = heights.symmetry, list(heights.sectors)
    b, dim = symmetry.charge(charge), symmetry.dim
    most = max(max(symmetry.fuse(b, a).values()) for a in charges)
    ring, blocks = Space(symmetry, {b: most * len(charges)}), {}
    for number, h in enumerate(charges):
        blocks[h] = np.concatenate(
            [
                np.eye(most * len(charges))[most * number + vertex] * (dim(a) / dim(h)) ** 0.25
                for a in charges
                for vertex in range(symmetry.fuse(b, a).get(h, 0))
            ]
        )[:, None]
    return Tensor.from_blocks([ring, heights], [heights], blocks)
