"""What the results of both MERA solvers have in common."""

from abc import ABC, abstractmethod
from typing import Any

from tndsl.algorithms.mera import correlations
from tndsl.algorithms.mera.layer import Circuit, Tensors
from tndsl.algorithms.mera.problem import Problem
from tndsl.algorithms.mera.stored import gates_of
from tndsl.operators.arguments import whole_number
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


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
        """Measure an operator on neighbouring sites, averaged over its positions.

        Parameters
        ----------
        o : Tensor
            No wider than a term that this MERA could take without more blocking.
        level : int
            Which of a finite chain's states to use, from 0 for the lowest.

        Returns
        -------
        float, or complex if the value is not real

        Examples
        --------
        >>> ring = tn.finite_mera(tn.ising(), 4, 4, iterations=0, scheme="tree")
        >>> round(4 * ring.expectation(tn.ising()), 6)
        -5.226252
        """
        return correlations.expectation(self._problem, self._densities(level), o)

    def correlator(
        self, a: Tensor, b: Tensor | None = None, count: int = 6, level: int = 0
    ) -> list[list[Any]]:
        """Measure ⟨a†(0) b(r)⟩ on a ring or an infinite chain, at distances that grow by the scheme's factor.

        Parameters
        ----------
        a, b : Tensor
            Operators on at most two blocks of sites; `b` is by default `a`. A charged operator has the line
            that it trails as its first output.
        count : int
            How many distances. A ring has at most one for each layer.
        level : int
            Which of a finite chain's states to use, from 0 for the lowest.

        Returns
        -------
        list of [r, value]

        Examples
        --------
        >>> ring = tn.finite_mera(tn.ising(), 4, 4, iterations=0, scheme="tree")
        >>> [r for r, value in ring.correlator(tn.ising())]
        [2]
        """
        b, count = a if b is None else b, whole_number(count, "count")
        return correlations.correlator(self._problem, self._circuit, self._densities(level), a, b, count)

    @abstractmethod
    def _densities(self, level: int = 0) -> list[Tensors]:
        """The density matrices of every lattice, for the state of this energy level."""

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


def _unpickled(kind: Any, value: Any) -> MERA:
    return kind._from_stored(value, kind._stored_format[1])
