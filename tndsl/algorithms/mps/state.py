"""The matrix product state that the solvers return."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from tndsl.algorithms.mps.action import applied
from tndsl.algorithms.mps.canonical import merged
from tndsl.algorithms.mps.measurements import Measurements, Number, checked_places, diagonals
from tndsl.algorithms.mps.validation import require_isometries, require_joined, require_operator_on
from tndsl.algorithms.mps.variance import variance
from tndsl.algorithms.truncation import CUTOFF, Truncation
from tndsl.operators.arguments import flag, whole_number
from tndsl.operators.hermiticity import real_if_hermitian
from tndsl.operators.legs import line
from tndsl.operators.mpo import Pieces
from tndsl.operators.strings import crossing
from tndsl.operators.sums import OperatorSum
from tndsl.operators.terms import library, operator_width
from tndsl.support.errors import Error, counted
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space
from tndsl.tensor.spectral import entropy
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True, eq=False, repr=False)
class MPS:
    """A state of norm 1 of a chain, whose sites count from 0. It never changes.

    `dmrg`, `tdvp`, `tebd`, `product_state` and `matrix_product_state` make one.

    Attributes
    ----------
    tensors : tuple of Tensor
        `tensors[i]` is the isometry a[l s; r] that splits site i off the bond on its right. The first bond
        is the vacuum and the last is the total charge.
    energy : float or None
        The energy in the Hamiltonian that the solver was given.
    discarded_weight : float
        The weight cut off in DMRG's last pass, and by every gate since.
    history : tuple of float
        The energy after each sweep of DMRG.
    converged : bool or None
        Whether DMRG reached its tolerance.
    amplitude : float
        The norm that `apply` has divided out so far: the operators times the first state are `amplitude`
        times this one. Time evolution passes it on.
    """

    tensors: tuple[Tensor, ...]
    energy: float | None = None
    discarded_weight: float = 0.0
    history: tuple[float, ...] = ()
    converged: bool | None = None
    amplitude: float = 1.0
    _hamiltonian: Pieces | None = None
    _excited: tuple["MPS", ...] = ()

    _stored_format: ClassVar[tuple[str, int]] = ("mps", 2)

    @property
    def sites(self) -> list[Space]:
        """The space of each site."""
        return [a.outputs[1] for a in self.tensors]

    @property
    def bonds(self) -> list[Space]:
        """The space of each bond. Bond i joins the sites i and i + 1."""
        return [a.inputs[0] for a in self.tensors[:-1]]

    @property
    def entropies(self) -> list[float]:
        """The entanglement entropy -Σ d_c tr(ρ_c ln ρ_c) across each bond."""
        return [entropy(rho) for rho in self._measure.densities[:-1]]

    @property
    def schmidt_values(self) -> list[dict[Charge, list[float]]]:
        """For each bond, the descending Schmidt values s of each charge c. They obey Σ d_c s² = 1."""
        return [diagonals(values) for values in self._measure.schmidt_values]

    @cached_property
    def variance(self) -> float | None:
        """⟨H²⟩ - ⟨H⟩² of a result of `dmrg` or `tdvp`, computed on first use. An eigenstate has 0."""
        return None if self._hamiltonian is None else variance(self._hamiltonian, self.tensors)

    @property
    def states(self) -> list["MPS"]:
        """This state, and the excited ones that `dmrg` found with `count`."""
        return [replace(self, _excited=()), *self._excited]

    @property
    def energies(self) -> list[float | None]:
        """The energy of each of `states`."""
        return [state.energy for state in self.states]

    def expectation(self, o: Tensor | OperatorSum, site: int | Sequence[int] | None = None) -> Any:
        """Measure an operator.

        Parameters
        ----------
        o : Tensor or OperatorSum
            An operator on one site or several, or a sum, which knows its sites.
        site : int or list of int, optional
            The first of the neighbours on which `o` acts, or a site for each of its legs, in ascending order.
            A charge that `o` exchanges passes in front of the sites between.

        Returns
        -------
        number or list of numbers
            ⟨o⟩. For a tensor without `site` it is a list, over every run of neighbours that has its spaces.

        Examples
        --------
        >>> state = tn.dmrg(tn.heisenberg(), 4, max_dim=10, total=0)
        >>> [round(e, 4) for e in state.expectation(tn.heisenberg())]
        [-0.683, -0.25, -0.683]
        """
        if isinstance(o, OperatorSum):
            if site is not None:
                raise Error("a sum knows on which sites it acts", "leave out `site`")
            return self._measure.of_sum(o)
        operator_width(o)
        if site is None:
            return real_if_hermitian(o, self._measure.everywhere(o))
        return real_if_hermitian(o, [self._measure.on_sites(o, checked_places(self.sites, o, site))])[0]

    def correlator(self, o: Tensor, site: int = 0) -> list[Number]:
        """Measure a two-site operator between one site and each later one.

        Parameters
        ----------
        o : Tensor
            An operator on two sites; for ⟨a b⟩ give `kron(a, b)`. The charge that it exchanges passes in
            front of the sites between. For fermions that is the Jordan-Wigner string.
        site : int
            The site of its first leg.

        Returns
        -------
        list of numbers
            ⟨o⟩ for each later site that has the space of its second leg.

        Examples
        --------
        >>> state = tn.dmrg(tn.heisenberg(), 4, max_dim=10, total=0)
        >>> [round(x, 4) for x in state.correlator(tn.heisenberg())]
        [-0.683, 0.183, -0.25]
        """
        if operator_width(o) != 2:
            raise Error(f"a correlator takes an operator on 2 sites, not on {len(o.outputs)}")
        first = whole_number(site, "site", 0)
        return real_if_hermitian(o, self._measure.correlator(o, first, range(first + 1, len(self.tensors))))

    def central_charge(self, h: Tensor) -> float:
        """Fit the central charge of a critical ground state to the entropies of its inner three quarters.

        The fit is S = c/6 ln x + a + b/x + g ⟨h⟩, where x = sin(πl/n) for a cut after l of n sites.

        Parameters
        ----------
        h : Tensor
            The chain's two-site term. Open ends make the entropy oscillate along with the energy of the
            bond, and the fit takes that out.

        Returns
        -------
        float

        Examples
        --------
        >>> h = tn.anyon_chain("tau", symmetry=tn.symmetry("Fibonacci"))
        >>> round(tn.dmrg(h, 16, max_dim=20).central_charge(h), 1)
        0.6
        """
        if operator_width(h) != 2 or (length := len(self.tensors)) < 12:
            raise Error("fitting a central charge takes a term on 2 sites, and a chain of at least 12")
        inner, x = slice(length // 8, -(length // 8)), np.sin(np.pi * np.arange(1, length) / length)
        energies = [self.expectation(h / (h.norm() or 1), first) for first in range(length - 1)]
        shapes = np.array([np.log(x) / 6, np.ones_like(x), 1 / x, np.real(energies)])
        return float(np.linalg.lstsq(shapes.T[inner], self.entropies[inner], rcond=1e-10)[0][0])

    def overlap(self, other: "MPS") -> Number:
        """Compute ⟨self|other⟩.

        Parameters
        ----------
        other : MPS
            A state of the same sites.

        Returns
        -------
        float or complex

        Examples
        --------
        >>> pairs = tn.product_state(tn.Tensor.from_blocks(tn.heisenberg().outputs, [], {0: [[1]]}), 4)
        >>> round(pairs.overlap(pairs.braid(1)), 10)
        0.5
        """
        require_state(other, "other")
        if self.sites != other.sites:
            raise Error("an overlap needs two states of the same sites")
        end = self.tensors[-1].inputs[0]
        if end != other.tensors[-1].inputs[0]:
            return 0.0
        carried = Tensor.identity([line(end.symmetry)])
        for a, b in zip(self.tensors, other.tensors, strict=True):
            carried = library("mps").overlap(carried, a, b)
        return carried.trace() / end.dim

    def apply(
        self, o: Tensor, site: int, max_dim: float | None = None, cutoff: float = CUTOFF, total: Any = None
    ) -> "MPS":
        """Let an operator act on neighbouring sites.

        Parameters
        ----------
        o : Tensor
            An operator with an output and an input for each site. One that changes the charge, such as a
            creation operator, has a last leg for that, as an input or an output. Its charge leaves the chain
            to the right, in front of the sites.
        site : int
            The first of those sites.
        max_dim, cutoff : float, optional
            The truncation of the bonds that it changes, as in `dmrg`.
        total : charge, optional
            The new total charge, where the operator's charge and the state's can fuse to several.

        Returns
        -------
        MPS
            The new state, scaled to norm 1. Its `amplitude` keeps the norm.

        Examples
        --------
        >>> h = tn.heisenberg()
        >>> pairs = tn.product_state(tn.Tensor.from_blocks(h.outputs, [], {0: [[1]]}), 4)
        >>> round(pairs.apply(h, 1).expectation(h, 1), 10)
        -0.5
        """
        state, norm = applied(self.tensors, o, site, total, Truncation.of(max_dim, cutoff))
        discarded = self.discarded_weight + state.discarded_weight
        return MPS(state.finished(), discarded_weight=discarded, amplitude=self.amplitude * norm)

    def braid(self, site: int, inverse: bool = False, max_dim: float | None = None) -> "MPS":
        """Exchange two neighbouring sites.

        Parameters
        ----------
        site : int
            The left one of the two.
        inverse : bool
            Whether the crossing is `under`, and not `over`.
        max_dim : float, optional
            The largest dimension of the bond between them.

        Returns
        -------
        MPS

        Examples
        --------
        >>> tau = tn.Space(tn.symmetry("Fibonacci"), {"tau": 1})
        >>> pairs = tn.product_state(tn.Tensor.from_blocks([tau, tau], [], {1: [[1]]}), 4)
        >>> round(abs(pairs.overlap(pairs.braid(1).braid(1))), 6)
        0.381966
        """
        if (first := whole_number(site, "site", 0)) > len(self.tensors) - 2:
            raise Error(f"site {first} has no right neighbour: the sites are 0 to {len(self.tensors) - 1}")
        left, right = self.sites[first : first + 2]
        return self.apply(crossing(left, right, in_front=not flag(inverse, "inverse")), first, max_dim)

    def to_tensor(self) -> Tensor:
        """Contract the whole state of a short chain.

        Returns
        -------
        Tensor
            An isometry from the total charge to the sites.

        Examples
        --------
        >>> tn.dmrg(tn.heisenberg(), 4, max_dim=10, total=0).to_tensor().to_dense().shape
        (2, 2, 2, 2, 1)
        """
        end = self.tensors[-1].inputs
        Tensor.zeros(self.sites, end)  # refuses too many legs or entries before the work begins
        return merged(self.tensors).regroup(self.sites, end)

    def __repr__(self) -> str:
        end = self.tensors[-1].inputs[0]
        parts = [
            f"MPS of {counted(len(self.tensors), 'site')}",
            f"total charge {end.symmetry.format(*end.sectors)}",
            f"bond dimension {max(a.inputs[0].dim for a in self.tensors):.6g}",
        ]
        if self.energy is not None:
            parts.append(f"energy {self.energy:.12g}")
        if self.converged is False:
            parts.append("not converged")
        return ", ".join(parts)

    @cached_property
    def _measure(self) -> Measurements:
        return Measurements(self.tensors)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_measure"}

    def _same_as(self, other: Self) -> bool:
        """The bases of the bonds may differ."""
        return self.sites == other.sites and abs(self.overlap(other) - 1) < 1e-11

    def _to_stored(self) -> dict[str, Any]:
        h = None if self._hamiltonian is None else tuple(self._hamiltonian)
        return {name: getattr(self, name) for name in _PLAIN} | {"hamiltonian": h, "excited": self._excited}

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        if version == 1 and isinstance(value, Mapping):
            value = {**value, "amplitude": 1.0, "hamiltonian": None, "excited": ()}
        kinds = _PLAIN | {"hamiltonian": tuple | None, "excited": tuple}
        if not isinstance(value, Mapping) or not all(isinstance(value.get(k, ...), kinds[k]) for k in kinds):
            raise Error("a part of the MPS is missing, or is of the wrong kind")
        numbers = value["energy"] or 0.0, value["discarded_weight"], value["amplitude"], *value["history"]
        if not all(isinstance(x, float) and math.isfinite(x) for x in numbers):
            raise Error("an energy or a weight of the MPS is not a finite number")
        require_joined(value["tensors"])
        require_isometries(value["tensors"])
        for state in value["excited"]:
            require_state(state, "excited")
        h = value["hamiltonian"]
        h = None if h is None else require_operator_on(h, [a.outputs[1] for a in value["tensors"]])
        return cls(**{name: value[name] for name in _PLAIN}, _hamiltonian=h, _excited=value["excited"])


_PLAIN: dict[str, Any] = {
    "tensors": tuple,
    "energy": float | None,
    "discarded_weight": float,
    "history": tuple,
    "converged": bool | None,
    "amplitude": float,
}


def require_state(state: Any, name: str) -> None:
    if not isinstance(state, MPS):
        raise Error(
            f"`{name}` must be an MPS, not {type(state).__name__}",
            "dmrg, tdvp, tebd, product_state and matrix_product_state make one",
        )
