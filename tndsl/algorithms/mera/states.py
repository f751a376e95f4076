"""What the MERA solvers return."""

from functools import cached_property
from math import log
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from tndsl.algorithms.mera.finite import FiniteChain
from tndsl.algorithms.mera.infinite import InfiniteChain
from tndsl.algorithms.mera.layer import Circuit, Tensors
from tndsl.algorithms.mera.problem import Evaluation, Problem
from tndsl.algorithms.mera.result import MERA
from tndsl.algorithms.mera.ring import Ring
from tndsl.algorithms.mera.schemes import scheme_named
from tndsl.algorithms.mera.stored import circuit_from
from tndsl.algorithms.mera.towers import plot_towers
from tndsl.operators.arguments import real_number, whole_number
from tndsl.operators.terms import checked_term, reduced
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ScaleInvariantMERA(MERA):
    """The state of an infinite chain, as `scale_invariant_mera` returns it.

    Transitional layers lie under one that repeats for ever. `tn.save` stores it.

    Attributes
    ----------
    energy : float
        Per site.
    converged : bool
        Whether the last stage met the tolerance, or could go no lower. That says nothing of whether the
        bond suffices, which `conformal_data` judges.
    iterations : int
        The steps of all stages.
    """

    _stored_format = ("scale-invariant mera", 1)

    def __init__(
        self, problem: Problem, circuit: Circuit, converged: bool, iterations: int, energy: float
    ) -> None:
        super().__init__(problem, circuit, converged, iterations)
        self.energy = energy

    @cached_property
    def central_charge(self) -> float:
        """The c of S(ℓ) = (c/3) ln ℓ + constant, from the entropies of two lengths at the fixed point."""
        return self._central_charge_of(self._point.closure.densities)

    def _central_charge_of(self, densities: Tensors) -> float:
        lengths = self._problem.scheme.doubling
        short, long = (_entropy(reduced(densities[slot], 0, sites)) for slot, sites in lengths)
        return 3 * (long - short) / log(2)

    def plot_towers(self, sectors: Any = None, count: int = 8, sites: int | None = None) -> "Figure":
        """Plot the scaling dimensions, grouped into conformal towers. It needs matplotlib.

        Parameters
        ----------
        sectors : list of (front, back), optional
            The pairs of charges, a panel for each; by default up to nine made of the bond's charges.
        count, sites : int
            As for `scaling_dimensions`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> state = tn.scale_invariant_mera(tn.ising(), 8)  # doctest: +SKIP
        >>> state.plot_towers([(0, 0), (1, 0)]).savefig("towers.svg")  # doctest: +SKIP
        """
        return plot_towers(self._circuit[-1], sectors, count, sites)

    @cached_property
    def _point(self) -> Evaluation:
        return self._problem.evaluate(self._circuit, precise=True)

    @cached_property
    def _ring(self) -> Ring:
        return Ring(self._point, self._problem.h.outputs[0])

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
    """The lowest states of a ring or an open chain, as `finite_mera` returns them.

    They share their layers, and differ in the top tensor. `tn.save` stores them.

    Attributes
    ----------
    energy : float
        The lowest energy of the whole chain.
    top : Tensor
        From one leg, which counts the states, to the sites above the last layer.
    converged : bool
        Whether the last stage met the tolerance, or could go no lower.
    iterations : int
        The steps of all stages.
    """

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
    def energies(self) -> list[float]:
        """The energy of each state, of the whole chain, ascending."""
        return list(vars(self)["energies"])

    @energies.setter
    def energies(self, energies: list[float]) -> None:
        vars(self)["energies"] = tuple(energies)  # among the attributes, which `--json` lists

    @property
    def coefficients(self) -> int:
        """The number of entries in all tensors, the top one included."""
        return super().coefficients + self.top.size

    def _densities(self, level: int = 0) -> list[Tensors]:
        return self._problem.densities_of(self._circuit, self.top, _check_level(level, self._problem.count))

    def _to_stored(self) -> dict[str, Any]:
        chain = {"sites": self._problem.sites, "periodic": self._problem.periodic}
        return super()._to_stored() | chain | {"energies": self.energies, "top": self.top}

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
