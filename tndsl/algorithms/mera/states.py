"""What the MERA solvers return."""

from abc import ABC, abstractmethod
from functools import cached_property
from math import log
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from tndsl.algorithms.mera import correlations
from tndsl.algorithms.mera.finite import FiniteChain
from tndsl.algorithms.mera.infinite import InfiniteChain
from tndsl.algorithms.mera.layer import Circuit, Tensors
from tndsl.algorithms.mera.problem import Point, Problem
from tndsl.algorithms.mera.schemes import scheme_named
from tndsl.algorithms.mera.stored import circuit_from, gates_of
from tndsl.operators.terms import checked_term, real_number, reduced, whole_number
from tndsl.support.errors import Error
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MERA(ABC):
    """An optimised circuit. `converged` says whether its energy settled within `tolerance`."""

    def __init__(self, problem: Problem, circuit: Circuit, converged: bool, iterations: int) -> None:
        self._problem, self._circuit = problem, circuit
        self.converged = converged
        self.iterations = iterations

    @property
    def layers(self) -> list[list[Tensor]]:
        """The tensors of each layer, from the physical lattice up."""
        return gates_of(self._circuit)

    @property
    def bonds(self) -> list[Space]:
        """The space of the coarse sites of each layer."""
        return [layer.spaces.coarse for layer in self._circuit]

    @property
    def coefficients(self) -> int:
        """The number of entries in all tensors."""
        return sum(gate.size for layer in self._circuit for gate in layer.gates)

    def expectation(self, o: Tensor, level: int = 0) -> float | complex:
        """The value of an operator on neighbouring sites, averaged over its positions."""
        return correlations.expectation(self._problem, self._densities(level), o)

    def correlator(
        self, a: Tensor, b: Tensor | None = None, count: int = 6, level: int = 0
    ) -> list[list[Any]]:
        """Pairs of a distance r and ⟨a†(0) b(r)⟩, at distances that grow by the scheme's factor."""
        b, count = a if b is None else b, whole_number(count, "count")
        return correlations.correlator(self._problem, self._circuit, self._densities(level), a, b, count)

    @abstractmethod
    def _densities(self, level: int = 0) -> list[Tensors]:
        """On every lattice, for the state of this energy level."""

    def _to_stored(self) -> dict[str, Any]:
        return {
            "h": self._problem.h,
            "scheme": self._problem.scheme.name,
            "block": self._problem.block,
            "layers": self.layers,
            "converged": self.converged,
            "iterations": self.iterations,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), self._to_stored())

    def _summary(self) -> str:
        status = "converged" if self.converged else "not converged"
        return (
            f"{self._problem.scheme.name}, bond {self.bonds[-1]}, {status} after {self.iterations} iterations"
        )


class ScaleInvariantMERA(MERA):
    """An infinite chain: transitional layers under one that repeats."""

    _stored_format = ("scale-invariant mera", 1)

    def __init__(
        self, problem: Problem, circuit: Circuit, converged: bool, iterations: int, energy: float
    ) -> None:
        super().__init__(problem, circuit, converged, iterations)
        self.energy = energy

    @cached_property
    def central_charge(self) -> float:
        """From S(ℓ) = (c/3) ln ℓ + constant, with the entropies of two lengths at the fixed point."""
        densities, lengths = self._point.closure.densities, self._problem.scheme.doubling
        short, long = (_entropy(reduced(densities[slot], 0, sites)) for slot, sites in lengths)
        return 3 * (long - short) / log(2)

    def plot_towers(self, sectors: Any = None, count: int = 8, sites: int | None = None) -> "Figure":
        """The scaling dimensions of each (front, back) in `sectors`, as a matplotlib figure."""
        from tndsl.algorithms.mera.towers import plot_towers  # it builds on this module

        return plot_towers(self, sectors, count, sites)

    @cached_property
    def _point(self) -> Point:
        return self._problem.evaluate(self._circuit, precise=True)

    def _densities(self, level: int = 0) -> list[Tensors]:
        _check_level(level, 1)
        return self._point.densities()

    def _to_stored(self) -> dict[str, Any]:
        return super()._to_stored() | {"energy": self.energy}

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        h, scheme, block, layers, converged, iterations, energy = _parts(value, "energy")
        problem = InfiniteChain(h, scheme, block)
        return cls(
            problem, circuit_from(problem, layers), converged, iterations, real_number(energy, "energy")
        )

    def __repr__(self) -> str:
        return f"<scale-invariant MERA: energy {self.energy:.10g} per site, {self._summary()}>"


class FiniteMERA(MERA):
    """The lowest states of a ring or an open chain. They share the circuit, and differ in the top tensor."""

    _stored_format = ("finite mera", 1)
    _problem: FiniteChain

    def __init__(
        self,
        problem: FiniteChain,
        circuit: Circuit,
        converged: bool,
        iterations: int,
        energies: list[float],
        top: Tensor,
    ) -> None:
        super().__init__(problem, circuit, converged, iterations)
        self.energies = energies
        self.energy = energies[0]
        self.top = top

    @property
    def coefficients(self) -> int:
        """The number of entries in all tensors, the top one included."""
        return super().coefficients + self.top.size

    def _densities(self, level: int = 0) -> list[Tensors]:
        return self._problem.densities_of(self._circuit, self.top, _check_level(level, len(self.energies)))

    def _to_stored(self) -> dict[str, Any]:
        chain = {"sites": self._problem.sites, "periodic": self._problem.periodic}
        return super()._to_stored() | chain | {"energies": list(self.energies), "top": self.top}

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        h, scheme, block, layers, converged, iterations, sites, periodic, energies, top = _parts(
            value, "sites", "periodic", "energies", "top"
        )
        if not (isinstance(top, Tensor) and len(top.inputs) == len(top.inputs[0].sectors) == 1):
            raise Error("the top tensor of the MERA has no single total charge")
        ((total, count),) = top.inputs[0].sectors.items()
        problem = FiniteChain(h, scheme, block, whole_number(sites, "sites"), periodic is True, total, count)
        circuit = circuit_from(problem, layers)
        if not (problem.fits(circuit, [top]) and isinstance(energies, list) and len(energies) == count):
            raise Error("the top tensor of the MERA does not fit its layers or its energies")
        return cls(problem, circuit, converged, iterations, [real_number(e, "energy") for e in energies], top)

    def __repr__(self) -> str:
        return f"<MERA of {self._problem.sites} sites: energy {self.energy:.10g}, {self._summary()}>"


def _unpickled(kind: Any, value: Any) -> MERA:
    return kind._from_stored(value, kind._stored_format[1])


def _parts(value: Any, *more: str) -> list[Any]:
    names = "h", "scheme", "block", "layers", "converged", "iterations", *more
    if not isinstance(value, dict) or set(value) != set(names):
        raise Error(f"a MERA consists of {', '.join(names)}")
    h, scheme, block, layers, converged, iterations, *rest = (value[name] for name in names)
    iterations = whole_number(iterations, "iterations", 0)
    return [checked_term(h), scheme_named(scheme), block, layers, converged is True, iterations, *rest]


def _check_level(level: Any, count: int) -> int:
    if (level := whole_number(level, "level", 0)) >= count:
        raise Error(f"`level` must be from 0 to {count - 1}, the states that this MERA holds, not {level}")
    return level


def _entropy(rho: Tensor) -> float:
    """Eigenvalues that the linear solver left below zero count as none."""
    total = 0.0
    for charge, block in (rho / rho.trace()).blocks.items():
        values = np.linalg.eigvalsh(block)
        total -= rho.symmetry.dim(charge) * float(values[values > 0] @ np.log(values[values > 0]))
    return total
