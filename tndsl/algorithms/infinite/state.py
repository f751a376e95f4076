"""The infinite matrix product state that `vumps` returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from tndsl.algorithms.infinite.canonical import UniformMPS
from tndsl.algorithms.infinite.cell import apart_from_background
from tndsl.algorithms.infinite.correlations import correlation_length
from tndsl.algorithms.infinite.environments import CellMPO
from tndsl.algorithms.infinite.excitations import Quasiparticles
from tndsl.algorithms.infinite.iteration import Iterate
from tndsl.algorithms.infinite.stored import checked_cell, checked_state
from tndsl.algorithms.mps.bottlenecks import moves_of
from tndsl.algorithms.mps.measurements import Measurements, Number, checked_places, diagonals
from tndsl.operators.arguments import flag, real_number, site_count, whole_number
from tndsl.operators.chain import Chain
from tndsl.operators.hermiticity import least_hermitian_term, real_if_hermitian
from tndsl.operators.legs import line
from tndsl.operators.mpo import Pieces
from tndsl.operators.sums import OperatorSum
from tndsl.operators.terms import operator_width
from tndsl.support.errors import Error, counted
from tndsl.support.progress import progress
from tndsl.support.threads import serial_blas
from tndsl.symmetry.base import Charge
from tndsl.tensor.factorizations import svd
from tndsl.tensor.space import Space
from tndsl.tensor.spectral import entropy
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True, eq=False, repr=False)
class InfiniteMPS:
    """The ground state of an infinite chain, as `vumps` finds it. It never changes.

    Attributes
    ----------
    energy : float
        The energy for each site.
    gradient : float
        How far the state is from the best one of its bond, relative to the largest entry of any term.
    converged : bool
        Whether the gradient fell below the tolerance.
    history : tuple of float
        The energy after each iteration.
    """

    energy: float
    gradient: float
    converged: bool
    history: tuple[float, ...]
    _state: UniformMPS
    _sites: tuple[Space, ...]
    _background: Space
    _hamiltonian: Pieces

    _stored_format: ClassVar[tuple[str, int]] = ("infinite mps", 1)

    @property
    def sites(self) -> list[Space]:
        """The space of each site of the cell."""
        return list(self._sites)

    @property
    def bonds(self) -> list[Space]:
        """The space of the bond after each site of the cell."""
        return [a.inputs[0] for a in self._state.left]

    @property
    def tensors(self) -> list[Tensor]:
        """An isometry a[l s; r] for each site. The last site is fused with the dual of the cell's charge."""
        return list(self._state.left)

    @property
    def schmidt_values(self) -> list[dict[Charge, list[float]]]:
        """For the bond after each site, the descending Schmidt values of each charge."""
        return [diagonals(svd(centre).s) for centre in self._state.centres]

    @property
    def entropies(self) -> list[float]:
        """The entanglement entropy across the bond after each site of the cell."""
        return [entropy(centre.adjoint() @ centre) for centre in self._state.centres]

    @property
    def entropy(self) -> float:
        """The mean of `entropies`."""
        return sum(self.entropies) / len(self._sites)

    @property
    def correlation_lengths(self) -> dict[Charge, float]:
        """For each charge that an operator on one site can carry, its correlation length in sites."""
        return dict(self._correlation_lengths)

    @property
    def correlation_length(self) -> float:
        """The longest of `correlation_lengths`."""
        return max(self._correlation_lengths.values())

    def expectation(self, o: Tensor | OperatorSum, site: int | Sequence[int] | None = None) -> Number:
        """Measure an operator.

        Parameters
        ----------
        o : Tensor or OperatorSum
            An operator on one site or several, or a sum, which knows its sites.
        site : int or list of int, optional
            The first of the neighbours on which `o` acts, or a site for each of its legs, in ascending order.
            Site 0 begins a cell. By default the result is the mean over all places in a cell that fit.

        Returns
        -------
        float or complex

        Examples
        --------
        >>> state = tn.vumps(tn.ising(2), max_dim=4)
        >>> round(state.expectation(tn.ising(2)) - state.energy, 6) == 0
        True
        """
        if isinstance(o, OperatorSum):
            if site is not None:
                raise Error("a sum knows on which sites it acts", "leave out `site`")
            return self._of_sum(o)
        width, cell = operator_width(o), len(self._sites)
        if site is None:
            row = self._sites * (1 + width)
            fitting = [i for i in range(cell) if row[i : i + width] == o.inputs] or [0]
            return sum(self.expectation(o, first) for first in fitting) / len(fitting)
        last = site[-1] if isinstance(site, list | tuple) and site else site
        length = site_count(last, 0, "site") + width
        chain, places = self._unrolled(length)
        chosen = [places[i] for i in checked_places(self._sites * -(-length // cell), o, site)]
        return real_if_hermitian(o, [chain.on_sites(o, chosen)])[0]

    def correlator(self, o: Tensor, site: int = 0, reach: int = 100) -> list[Number]:
        """Measure a two-site operator between one site and each later one.

        Parameters
        ----------
        o : Tensor
            An operator on two sites. The charge that it exchanges passes in front of the sites between.
        site : int
            The site of its first leg.
        reach : int
            The greatest distance.

        Returns
        -------
        list of numbers
            ⟨o⟩ for each later site within reach that has the space of its second leg.

        Examples
        --------
        >>> xx = tn.spin(1 / 2, tn.symmetry("Z(2)")).xx
        >>> [round(x, 2) for x in tn.vumps(tn.ising(2), max_dim=4).correlator(4 * xx, reach=2)]
        [0.26, 0.1]
        """
        if operator_width(o) != 2:
            raise Error(f"a correlator takes an operator on 2 sites, not on {len(o.outputs)}")
        first = whole_number(site, "site", 0) % len(self._sites)
        chain, places = self._unrolled(first + 1 + site_count(reach, 1, "reach"))
        return real_if_hermitian(o, chain.correlator(o, first, places[first + 1 :]))

    def dispersion(
        self, momenta: float | Iterable[float], charge: Any = None, count: int | None = None
    ) -> Any:
        """Find the energies of quasiparticles above this ground state.

        Parameters
        ----------
        momenta : float or list of float
            In radians for each site. With n sites in the cell, momenta that differ by 2π/n are the same.
        charge : charge, optional
            The charge that the quasiparticle adds, by default the vacuum.
        count : int, optional
            How many bands to find. If it is given, each momentum gets a list.

        Returns
        -------
        float or list
            The lowest energy at each momentum.

        Examples
        --------
        The Ising chain in a field g has the gap 2 (g - 1):

        >>> round(tn.vumps(tn.ising(3), max_dim=4).dispersion(0, charge=1), 3)
        4.0
        """
        given = list(momenta) if isinstance(momenta, Iterable) else [momenta]
        angles = [real_number(k, "momenta") * len(self._sites) for k in given]
        symmetry, bands = self._background.symmetry, 1 if count is None else whole_number(count, "count")
        charge, found = symmetry.vacuum if charge is None else symmetry.charge(charge), []
        with serial_blas, progress("dispersion", len(angles)) as advance:
            particles = Quasiparticles(Iterate.at(CellMPO(self._hamiltonian.tensors), self._state), charge)
            for angle in angles:
                energies = [energy * self._hamiltonian.unit for energy in particles.energies(angle, bands)]
                found.append(energies[0] if count is None else energies)
                advance()
        return found if isinstance(momenta, Iterable) else found[0]

    def __repr__(self) -> str:
        text = f"infinite MPS with a cell of {counted(len(self._sites), 'site')}, "
        text += f"bond dimension {self._state.width:.6g}, energy {self.energy:.12g} per site"
        return text if self.converged else f"{text}, not converged"

    @cached_property
    def _correlation_lengths(self) -> dict[Charge, float]:
        symmetry = self._background.symmetry
        with serial_blas:
            return {
                c: correlation_length(self._state, c)
                for c in sorted(moves_of(self._sites), key=symmetry.order)
            }

    def _of_sum(self, o: OperatorSum) -> Number:
        cells = 1 + max((term.places[-1] for term in o._terms), default=0) // len(self._sites)
        chain = Chain.of(o, self._sites * (cells + 1))
        unrolled, places = self._unrolled(len(chain.sites))
        value = sum(
            term.weight
            * unrolled.on_sites(
                term.operator, [places[i] for i in term.places], {places[i] for i in term.behind}
            )
            for term in chain.terms
        )
        return value if least_hermitian_term(chain) else value.real

    def _unrolled(self, length: int) -> tuple[Measurements, list[int]]:
        """Whole cells as a finite chain in which each background is a site; and where the real sites lie."""
        tensors, cell, c = list(self._state.left), len(self._sites), self._state.bonds[0]
        if self._background != line(self._background.symmetry):
            tensors[-1:] = apart_from_background(tensors[-1], self._sites[-1], self._background)
        places = [i // cell * len(tensors) + i % cell for i in range(length)]
        return Measurements(tensors * -(-length // cell), c @ c.adjoint()), places

    def _to_stored(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in ("energy", "gradient", "converged", "history")}
        cell = {"sites": self._sites, "background": self._background, "hamiltonian": tuple(self._hamiltonian)}
        return plain | cell | vars(self._state)

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        try:
            sites, background, h = checked_cell(value["sites"], value["background"], value["hamiltonian"])
            return cls(
                real_number(value["energy"], "energy"),
                real_number(value["gradient"], "gradient"),
                flag(value["converged"], "converged"),
                tuple(real_number(energy, "history") for energy in value["history"]),
                checked_state(value, [piece.outputs[1] for piece in h.tensors], "the state"),
                sites,
                background,
                h,
            )
        except (LookupError, TypeError, ValueError, AttributeError):
            raise Error("a part of the infinite MPS is missing, or is of the wrong kind") from None
