"""What is minimised: the energy per site, and its derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from tndsl.algorithms.mera.geometry import LayerGeometry, geometry_of
from tndsl.algorithms.mera.layer import Circuit, Spaces, Tensors, descended
from tndsl.algorithms.mera.ranking import Ranking
from tndsl.algorithms.mera.schemes import Scheme
from tndsl.operators.arguments import require_finite, whole_number
from tndsl.operators.terms import blocked, least_block
from tndsl.support.errors import Error
from tndsl.tensor.space import Space, fused
from tndsl.tensor.spectral import eigenvalues
from tndsl.tensor.tensor import Tensor

MAX_BLOCK = 24


@dataclass(frozen=True)
class Closure:
    """What lies above the last layer."""

    energies: list[float]  # per site, of each state that is sought, in the problem's unit
    densities: Tensors  # above the last layer
    terms: Tensors  # what the last layer is to minimise
    guess: tuple[Tensor, ...]  # where the next closure of a similar circuit starts

    @property
    def energy(self) -> float:
        return sum(self.energies) / len(self.energies)


@dataclass(frozen=True)
class Evaluation:
    """A circuit with its energy, and with the terms and density matrices that its gradient needs."""

    circuit: Circuit
    terms: list[Tensors]  # that enter each layer
    closure: Closure

    @property
    def energy(self) -> float:
        return self.closure.energy

    def entering(self) -> Tensors:
        """The terms that reach the last layer from below."""
        return self.circuit[-2].ascend(self.terms[-2])

    def densities(self) -> list[Tensors]:
        """On every lattice, from the physical one up."""
        return descended(self.circuit, self.closure.densities, self.terms)


class Objective(ABC):
    """An energy, as a function of a circuit."""

    @property
    @abstractmethod
    def terms(self) -> list[Tensor]:
        """Those of the physical lattice."""

    def evaluate(self, circuit: Circuit, guess: Tensors = (), precise: bool = False) -> Evaluation:
        """`guess` is that of a similar circuit's closure. Without `precise` the closure is only improved."""
        terms: list[Tensors] = [self.terms]
        for layer in circuit[:-1]:
            terms.append(layer.ascend(terms[-1]))
        closure = self.close(circuit, terms[-1], guess, precise)
        require_finite(closure.energy, "the energy")
        return Evaluation(circuit, [*terms[:-1], closure.terms], closure)

    @abstractmethod
    def close(self, circuit: Circuit, terms: Tensors, guess: Tensors, precise: bool) -> Closure:
        """Find what lies above the last layer, from the terms that enter that layer."""


class Problem(Objective):
    """A Hamiltonian and a geometry. Energies are in units of the spread of the eigenvalues of h."""

    repeats: bool  # whether the last layer repeats for ever
    depths: range  # the numbers of layers that it may have

    def __init__(self, h: Tensor, scheme: Scheme, block: int | None) -> None:
        least = least_block(h, scheme.width)
        self.block = least if block is None else whole_number(block, "block")
        if not least <= self.block <= MAX_BLOCK:
            raise Error(
                f"`block` must be from {least} to {MAX_BLOCK} for a term on {len(h.outputs)} sites "
                f"in the {scheme.name} scheme, not {self.block}"
            )
        self.h, self.scheme, self.symmetry = h, scheme, h.symmetry
        self.site = fused(*[h.outputs[0]] * self.block)
        levels = [value.real for value in eigenvalues(h)]
        self.unit = levels[-1] - levels[0] if levels[-1] - levels[0] > 1e-200 else 1.0
        require_finite(self.unit, "the spread of the energies of `h`")

    def geometry(self, level: int) -> LayerGeometry:
        return geometry_of(self.scheme, None)

    def spread(self, o: Tensor) -> list[Tensor]:
        """The sum of o over all positions, as terms of the blocked lattice."""
        return [blocked(o, self.block, self.scheme.width)] * self.scheme.period

    def filling(self, sites: int) -> float:
        """The positions of an operator on so many sites, per site."""
        return 1.0

    @cached_property
    def terms(self) -> list[Tensor]:
        return self.spread(self.h / self.unit)

    @abstractmethod
    def check(self, spaces: Sequence[Spaces]) -> None:
        """Refuse spaces that cannot hold the states that are sought."""

    @abstractmethod
    def fits(self, circuit: Circuit, guess: Tensors) -> bool:
        """Whether a guess from a file has the types that `close` expects."""

    @abstractmethod
    def likely_charges(self, level: int) -> Ranking:
        """The charges of a site of this level, the most promising first."""

    def reach(self, fine: Space, inner: Space) -> Space:
        """The largest coarse space that an isometry on these wires can have."""
        legs = next(p.outputs for p in geometry_of(self.scheme, None).placements if not p.is_disentangler)
        return fused(*Spaces(fine, inner, fine).of(legs))
