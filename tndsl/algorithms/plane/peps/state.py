"""The infinite PEPS that `ipeps` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from tndsl.algorithms.plane import channels
from tndsl.algorithms.plane.corners import checked_change
from tndsl.algorithms.plane.environment import Environment
from tndsl.algorithms.plane.peps.energy import DIRECTIONS, BondOperator, double_layers
from tndsl.algorithms.plane.peps.simple_update import bonds_of
from tndsl.algorithms.plane.tiling import DOWN, RIGHT, UP, Tiling
from tndsl.operators.arguments import flag, real_number
from tndsl.operators.hermiticity import real_if_hermitian
from tndsl.operators.terms import library, operator_width, type_of
from tndsl.support.errors import Error, counted
from tndsl.support.threads import serial_blas
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True, eq=False, repr=False)
class InfinitePEPS:
    """A state of the infinite square lattice, as `ipeps` finds it. It never changes.

    Attributes
    ----------
    energy : float
        The energy for each site, measured in a new environment with twice `max_dim`.
    error : float
        How far that is from the energy at `max_dim`. It tells the error of the contraction, not of the bond.
    gradient : float
        The norm of the last gradient, for tensors of norm 1 and relative to the width of a term's spectrum.
        Its part along changes of basis on the bonds, which leave the state as it is, does not count. It is
        infinite if none was taken, or if its environment had not converged.
    converged : bool
        Whether the gradient fell below the tolerance, and the last environment converged.
    history : tuple of float
        The energy at `max_dim` after each iteration.
    """

    energy: float
    error: float
    gradient: float
    converged: bool
    history: tuple[float, ...]
    _tiling: Tiling
    _sites: tuple[Tensor, ...]
    _environment: Environment

    _stored_format: ClassVar[tuple[str, int]] = ("infinite peps", 1)

    @property
    def tensors(self) -> list[list[Tensor]]:
        """The rows of the unit cell. Each site is a[l u p; d r], as in `stdlib/peps.tn`."""
        return self._tiling.arranged(self._sites)

    @property
    def bond(self) -> Space:
        """The largest bond."""
        return max((space for a in self._sites for space in bonds_of(a)), key=lambda space: space.dim)

    @cached_property
    def correlation_length(self) -> float:
        """The longest correlation length along a row or a column, in sites. Long-range order is left out."""
        with serial_blas:
            return channels.correlation_length(self._tiling, self._environment)

    def expectation(
        self, o: Tensor, place: Sequence[int] | None = None, direction: str = "right"
    ) -> float | complex:
        """Measure an operator on one site, or on two neighbours.

        Parameters
        ----------
        o : Tensor
            An operator on one or two sites.
        place : (int, int), optional
            The row and the column of its first site. By default the mean over the cell is taken.
        direction : str
            Whether its second site is to the "right" of the first, or "down" from it.

        Returns
        -------
        float or complex
            It is real if `o` is Hermitian.

        Examples
        --------
        >>> h = tn.ising(2)
        >>> state = tn.ipeps(h, bond=1, max_dim=1, cell=[[0]], iterations=0)
        >>> round(state.expectation(h, direction="down"), 6)
        -2.0
        """
        site, tiling = self._sites[0].outputs[2], self._tiling
        if operator_width(o) > 2 or set(o.outputs) != {site}:
            raise Error(f"`o` must act on one or two sites {site}, but it is {type_of(o)}")
        if not isinstance(direction, str) or direction not in DIRECTIONS:
            raise Error(f'`direction` is "right" or "down", not {direction!r:.40}')
        places = tiling.sites if place is None else [tiling.at(place)]
        if not o.norm():
            return 0.0
        with serial_blas:
            faces, around = double_layers(self._sites), self._environment
            if len(o.outputs) == 1:
                changed = [library("peps").measured(o, a) for a in self._sites]
                values = [around.ratio(tiling, UP, i, [changed[i]], [faces[UP][i]]) for i in places]
            else:
                halves = BondOperator.of(o, DIRECTIONS[direction])
                values = [halves.value(tiling, self._sites, faces, around, i) for i in places]
        return real_if_hermitian(o, [sum(values) / len(values)])[0]

    def __repr__(self) -> str:
        ending = "converged" if self.converged else "not converged"
        return (
            f"InfinitePEPS(energy={self.energy:.10g}, bond {self.bond.dim:.4g}, "
            f"{ending} after {counted(len(self.history), 'iteration')})"
        )

    def _to_stored(self) -> dict[str, Any]:
        plain = {
            name: getattr(self, name) for name in ("energy", "error", "gradient", "converged", "history")
        }
        return plain | {"cell": self._tiling.rows, "sites": self._sites} | self._environment.stored()

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        try:
            tiling = Tiling.of(value["cell"])
            sites = checked_sites(value["sites"], tiling, value["sites"][0].outputs[2], "the state")
            return cls(
                real_number(value["energy"], "energy"),
                real_number(value["error"], "error", 0),
                checked_change(value["gradient"]),
                flag(value["converged"], "converged"),
                tuple(real_number(energy, "history") for energy in value["history"]),
                tiling,
                tuple(sites),
                Environment.checked(value, tiling, double_layers(sites)[UP], "the environment"),
            )
        except (LookupError, TypeError, ValueError, AttributeError):
            raise Error("a part of the infinite PEPS is missing, or is of the wrong kind") from None


def checked_sites(sites: Sequence[Tensor], tiling: Tiling, site: Space, what: str) -> list[Tensor]:
    """Stored or given tensors, if they form a PEPS of these sites."""
    if len(sites) != len(tiling.sites):
        raise Error(f"{what} has another unit cell")
    if any(a.outputs[2:] != (site,) or len(a.inputs) != 2 for a in sites):
        raise Error(f"the sites of {what} are not {site}")
    for i in tiling.sites:
        if any(bonds_of(sites[i])[k] != bonds_of(sites[tiling.next(i, k)])[k - 2] for k in (RIGHT, DOWN)):
            raise Error(f"the tensors of {what} do not join")
        if not abs(sites[i].norm() - 1) < 1e-8:
            raise Error(f"a tensor of {what} does not have norm 1")
    return list(sites)
