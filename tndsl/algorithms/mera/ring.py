"""The fields as the states of a small ring, whose Hamiltonian is the one that the repeating layer reproduces.

Four sites above a layer stand for all the sites below it, so this ring is as good as an infinitely long one.
Its levels are variational. Their errors are of second order in those of the layer, where the errors of a
superoperator's eigenvalues are of first order.
"""

from functools import cached_property

import numpy as np

from tndsl.algorithms.mera.estimates import POOR, lowest_field
from tndsl.algorithms.mera.layer import Tensors
from tndsl.algorithms.mera.lines import ahead, passing
from tndsl.algorithms.mera.marginal import nearer_the_fixed_point, part_of_dimension
from tndsl.algorithms.mera.problem import Evaluation
from tndsl.algorithms.mera.scaling import NEGLIGIBLE, ScalingOperator, eigenoperators
from tndsl.algorithms.mera.sectors import Sector
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.legs import line
from tndsl.operators.terms import identity, library, placed
from tndsl.support.errors import Error
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

SITES = 4
ASCENTS = 100  # leave next to nothing even of a term that is barely irrelevant
ALIKE = 0.03  # levels within this share of 1 + Δ may belong to one multiplet


class Ring:
    """The ring above an infinite chain of these sites. It keeps the levels that it finds."""

    def __init__(self, point: Evaluation, site: Space) -> None:
        self._layer, self._densities = point.circuit[-1], point.closure.densities
        if not (scheme := self._layer.geometry.scheme).one_site:
            raise Error(f"the ring needs one-site operators, and the {scheme.name} scheme has none")
        self._site, self._vacuum = self._layer.spaces.fine, (site.symmetry.vacuum,) * 2
        self._lowest = lowest_field(self._layer, site)
        self._terms = nearer_the_fixed_point(self._layer, point.entering(), self._densities, ASCENTS).terms
        self._found: dict[Sector, tuple[int, np.ndarray, list[Tensor]]] = {}

    def dimensions(self, sector: Sector, count: int) -> list[float]:
        unit = self._unit
        return [float(gap / unit) for gap in self._gaps(sector, count)]

    def coefficient(self, a: ScalingOperator, b: ScalingOperator, c: ScalingOperator) -> float:
        """⟨a|b|c⟩ / ⟨b|b|0⟩. Of b and c the lower is the operator, since higher fields pollute it less."""
        if c.dimension < b.dimension:
            b, c = c, b
        left, middle, right = map(self._state, (a, b, c))
        size = abs(middle.inner(_applied(b, self._ground, middle)))
        if _sector(b) == self._vacuum and b.dimension > 0 and abs(left.inner(right)) > 1 - 1e-9:
            return abs(self._shift(b, left)) / size
        return abs(left.inner(_applied(b, right, left))) / size

    def _shift(self, b: ScalingOperator, state: Tensor) -> complex:
        """How a gap moves when a neutral field is added to the Hamiltonian. This too is variational."""
        plain = identity(b.tensor.symmetry, [self._site], b.tensor.outputs) @ b.tensor
        term = placed(plain, [], [self._site])
        terms = [term, *[0 * term] * (len(self._terms) - 1)]
        terms = part_of_dimension(self._layer, terms, self._densities, b.dimension)
        excited, ground = (x.inner(_summed(x, terms)) for x in (state, self._ground))
        return (excited - ground) * len(terms) / SITES

    @cached_property
    def _unit(self) -> float:
        """The step from the lowest field to its derivative. Its one-site dimension says where to look."""
        dimension, sector, position = self._lowest
        expected = np.array(self._one_site(sector, dimension + 1))
        gaps = self._gaps(sector, len(expected))
        rough = gaps[position] / dimension
        unit = gaps[np.argmin(abs(gaps - gaps[position] - rough))] - gaps[position]
        is_leading = expected < dimension + 1 / 2  # a small bond's superoperator is poor at descendants
        if not (unit > 0 and np.allclose(gaps[is_leading] / unit, expected[is_leading], rtol=POOR)):
            raise Error(
                "the levels of the ring are not those of the one-site superoperator",
                "a ground state that repeats every n sites needs a `block` that n divides",
                "otherwise the chain is gapped, or the bond too small",
            )
        return float(unit)

    @property
    def _ground(self) -> Tensor:
        return self._levels(self._vacuum, 1)[1][0]

    def _state(self, operator: ScalingOperator) -> Tensor:
        """What the operator makes of the ground state, within the multiplet of its dimension."""
        sector, dimension = _sector(operator), operator.dimension
        count = len(self._one_site(sector, dimension))
        levels, states = np.array(self.dimensions(sector, count)), self._levels(sector, count)[1]
        nearest = levels[np.argmin(abs(levels - dimension))]
        made = _applied(operator, self._ground, states[0])
        parts = [
            state * state.inner(made)
            for level, state in zip(levels, states, strict=True)
            if abs(level - nearest) <= ALIKE * (1 + dimension)
        ]
        state = sum(parts[1:], parts[0])
        if not state.norm() > NEGLIGIBLE:
            raise Error(f"the operator of dimension {dimension:.3f} makes no state of the ring")
        return state / state.norm()

    def _one_site(self, sector: Sector, highest: float) -> list[float]:
        """The superoperator's dimensions, up to the multiplet that is nearest to `highest`."""
        count = 8
        while True:
            found = [operator.dimension for operator in eigenoperators(self._layer, *sector, count, 1)]
            nearest = min(found, key=lambda dimension: abs(dimension - highest))
            limit = max(nearest, highest) + ALIKE * (1 + highest)
            if len(found) < count or found[-1] > limit:
                return [dimension for dimension in found if dimension <= limit]
            count *= 2

    def _gaps(self, sector: Sector, count: int) -> np.ndarray:
        return self._levels(sector, count)[0] - self._levels(self._vacuum, 1)[0][0]

    def _levels(self, sector: Sector, count: int) -> tuple[np.ndarray, list[Tensor]]:
        if sector not in self._found or self._found[sector][0] < count:
            lines = [line(self._site.symmetry, charge) for charge in sector]
            start = Tensor.random([*lines, *[self._site] * SITES], [], seed=0)
            values, states = eigs(
                lambda state: _summed(state, self._terms), start, count, "lowest", True, tolerance=1e-8
            )
            self._found[sector] = count, np.array(values), states
        _, energies, states = self._found[sector]
        return energies[:count], states[:count]


def _sector(operator: ScalingOperator) -> Sector:
    (front,), (back,) = (leg.sectors for leg in operator.tensor.outputs[:2])
    return front, back


def _summed(state: Tensor, terms: Tensors) -> Tensor:
    """The sum of the terms over the ring, applied to a state."""
    return library("mera_ring").summed(state, terms[0], terms[-1], passing(*state.outputs[:3]))


def _applied(operator: ScalingOperator, state: Tensor, like: Tensor) -> Tensor:
    """The operator on the first site of a state, with their lines fused to those of `like`."""
    rows = zip(state.outputs[:2], operator.tensor.outputs[:2], like.outputs[:2], strict=True)
    vertices = [identity(state.symmetry, [old, new], [both]) for old, new, both in rows]
    crossing = ahead(operator.tensor.outputs[0], state.outputs[1])
    return library("mera_ring").applied(operator.tensor, state, crossing, *vertices)
