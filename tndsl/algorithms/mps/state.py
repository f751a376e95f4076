"""A matrix product state, and what can be measured on it or done to it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np

from tndsl.algorithms.mps.gates import CUTOFF, Truncation, Workpiece, merged
from tndsl.algorithms.mps.window import unit_string
from tndsl.operators import mpo
from tndsl.operators.legs import line, regrouped
from tndsl.operators.terms import identity, library, whole_number
from tndsl.support.errors import Error, counted
from tndsl.support.limits import MAX_LEGS
from tndsl.tensor.space import Space
from tndsl.tensor.spectral import entropy
from tndsl.tensor.tensor import Tensor

Number = float | complex


@dataclass(frozen=True, eq=False, repr=False)
class MPS:
    """A state of norm 1 of an open chain, whose sites count from 0. It never changes.

    `tensors[i]` is the isometry a[l s; r] that splits site i off the bond on its right. The first bond is
    the vacuum and the last is the total charge.
    """

    tensors: tuple[Tensor, ...]
    energy: float | None = None  # of the Hamiltonian that `dmrg` or `tebd` was given
    discarded_weight: float = 0.0  # summed over the last pass of DMRG and all gates since
    history: tuple[float, ...] = ()  # the energy after each sweep of DMRG
    converged: bool | None = None  # whether DMRG reached its tolerance

    _stored_format: ClassVar[tuple[str, int]] = ("mps", 1)

    @property
    def sites(self) -> list[Space]:
        return [a.outputs[1] for a in self.tensors]

    @property
    def bonds(self) -> list[Space]:
        """Bond i joins the sites i and i + 1."""
        return [a.inputs[0] for a in self.tensors[:-1]]

    @property
    def entropies(self) -> list[float]:
        """The entanglement entropy -Σ d_c tr(ρ_c ln ρ_c) across each bond."""
        return [entropy(rho) for rho in self._densities[:-1]]

    def expectation(self, o: Tensor, site: int | Sequence[int] | None = None) -> Any:
        """⟨o⟩ on the sites from `site` on; without `site`, a list for every place where o fits.

        A list of ascending sites puts each leg of o on its own, as in `correlator`.
        """
        width = _operator_width(o)
        if site is None:
            self._places(o, 0)
            return _tidy(o, [self._local(o, first) for first in range(len(self.tensors) - width + 1)])
        places = self._places(o, site)
        if places[-1] - places[0] < width:
            return _tidy(o, [self._local(o, places[0])])[0]
        placed = dict(zip(places, mpo.pieces(o), strict=True))
        carried = unit_string(self.tensors[places[0]].outputs[0])
        for place, piece in mpo.string(placed, self.sites):
            carried = library("mps").transfer(carried, piece, self.tensors[place])
        return _tidy(o, [self._closed(carried, places[-1])])[0]

    def correlator(self, o: Tensor, site: int = 0) -> list[Number]:
        """⟨o⟩ of a two-site operator on `site` and on each later site in turn.

        The charge that o exchanges passes in front of the sites between; for fermions that is the
        Jordan-Wigner string.
        """
        if _operator_width(o) != 2:
            raise Error(f"a correlator takes an operator on 2 sites, not on {len(o.outputs)}")
        first = whole_number(site, "site", 0)
        transfer, (piece, closing), values = library("mps").transfer, mpo.pieces(o), []
        self._places(o, first)
        carried = unit_string(self.tensors[first].outputs[0])
        for place, (before, a) in enumerate(pairwise(self.tensors[first:]), first + 1):
            self._places(o, [first, place])
            if place > first + 1:
                piece = mpo.passing(closing.outputs[0], before.outputs[1])
            carried = transfer(carried, piece, before)
            values.append(self._closed(transfer(carried, closing, a), place))
        return _tidy(o, values)

    def central_charge(self, h: Tensor) -> float:
        """The c of a critical ground state, from a fit to the entropies of the inner three quarters.

        S = c/6 ln x + a + b/x + g ⟨h⟩, where x = sin(πl/n) for a cut after l of n sites. The ends make the
        entropy oscillate along with the energy of the bond, so the two-site term h takes that out.
        """
        if _operator_width(h) != 2 or (length := len(self.tensors)) < 12:
            raise Error("fitting a central charge takes a term on 2 sites, and a chain of at least 12")
        inner, x = slice(length // 8, -(length // 8)), np.sin(np.pi * np.arange(1, length) / length)
        shapes = np.array(
            [np.log(x) / 6, np.ones_like(x), 1 / x, np.real(self.expectation(h / (h.norm() or 1)))]
        )
        return float(np.linalg.lstsq(shapes.T[inner], self.entropies[inner], rcond=1e-10)[0][0])

    def overlap(self, other: "MPS") -> Number:
        """⟨self|other⟩."""
        require_state(other, "other")
        if self.sites != other.sites:
            raise Error("an overlap needs two states of the same sites")
        end = self.tensors[-1].inputs[0]
        if end != other.tensors[-1].inputs[0]:
            return 0.0
        carried = identity(end.symmetry, [line(end.symmetry)])
        for a, b in zip(self.tensors, other.tensors, strict=True):
            carried = library("mps").overlap(carried, a, b)
        return carried.trace() / end.dim

    def apply(self, o: Tensor, site: int, max_dim: float | None = None, cutoff: float = CUTOFF) -> "MPS":
        """The state after o has acted on the sites from `site` on, scaled to norm 1."""
        if not isinstance(o, Tensor) or not o.inputs or len(o.outputs) != len(o.inputs):
            raise Error("`o` must be a tensor with as many outputs as inputs, one of each for a site")
        first = self._places(o, whole_number(site, "site", 0))[0]
        piece = Workpiece(self.tensors, Truncation.of(max_dim, cutoff))
        piece.apply(o, first)
        return MPS(piece.finished(), discarded_weight=self.discarded_weight + piece.discarded_weight)

    def braid(self, site: int, inverse: bool = False, max_dim: float | None = None) -> "MPS":
        """The state after `site` and the next have changed places, by `over` or, if `inverse`, by `under`."""
        if (first := whole_number(site, "site", 0)) > len(self.tensors) - 2:
            raise Error(f"site {first} has no right neighbour: the sites are 0 to {len(self.tensors) - 1}")
        if not isinstance(inverse, bool):
            raise Error(f"`inverse` is true or false, not {inverse!r:.40}")
        left, right = self.sites[first : first + 2]
        return self.apply(mpo.crossing(left, right, in_front=not inverse), first, max_dim)

    def to_tensor(self) -> Tensor:
        """The whole state of a short chain, as an isometry from the total charge to the sites."""
        if len(self.tensors) >= MAX_LEGS:
            raise Error(f"a tensor of {len(self.tensors) + 1} legs passes the limit of {MAX_LEGS}")
        whole = merged(self.tensors)
        return regrouped(whole, self.sites, whole.inputs)

    def __repr__(self) -> str:
        end = self.tensors[-1].inputs[0]
        total, widest = end.symmetry.format(*end.sectors), max(a.inputs[0].dim for a in self.tensors)
        return (
            f"MPS of {counted(len(self.tensors), 'site')}, total charge {total}, bond dimension {widest:.6g}"
            + ("" if self.energy is None else f", energy {self.energy:.12g}")
            + ", not converged" * (self.converged is False)
        )

    @cached_property
    def _densities(self) -> list[Tensor]:
        """Of the bond after each site, with trace 1."""
        end = self.tensors[-1].inputs[0]
        found = [identity(end.symmetry, [end]) / end.dim]
        for a in self.tensors[:0:-1]:
            found.append(library("mps").density(found[-1], a))
        return found[::-1]

    def _local(self, o: Tensor, first: int) -> Number:
        last = self._places(o, first)[-1]
        block = merged(self.tensors[first : last + 1])
        return block.inner(library("mps").act(o, block) @ self._densities[last])

    def _closed(self, string: Tensor, last: int) -> Number:
        return self._densities[last].inner(regrouped(string, string.outputs, string.outputs))

    def _places(self, o: Tensor, site: Any) -> list[int]:
        """The sites on which o is to act, which must have its spaces."""
        width, length = len(o.inputs), len(self.tensors)
        if isinstance(site, list | tuple):
            places = [whole_number(place, "site", 0) for place in site]
            if len(places) != width or any(a >= b for a, b in pairwise(places)):
                raise Error(f"the operator needs {counted(width, 'site')} in ascending order, not {places}")
        else:
            places = [whole_number(site, "site", 0) + k for k in range(width)]
        if places[-1] >= length:
            raise Error(f"the operator reaches site {places[-1]}, and the sites are 0 to {length - 1}")
        for place, leg in zip(places, o.inputs, strict=True):
            if (space := self.tensors[place].outputs[1]) != leg:
                raise Error(
                    f"site {place} is {space} of {space.symmetry}, "
                    f"and the operator takes {leg} of {leg.symmetry}"
                )
        return places

    def _same_as(self, other: Self) -> bool:
        """The bases of the bonds may differ."""
        return self.sites == other.sites and abs(self.overlap(other) - 1) < 1e-11

    def _to_stored(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _STORED}

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        if not isinstance(value, Mapping) or not all(
            isinstance(value.get(k, ...), _STORED[k]) for k in _STORED
        ):
            raise Error("a part of the MPS is missing, or is of the wrong kind")
        numbers = value["energy"] or 0.0, value["discarded_weight"], *value["history"]
        if not all(isinstance(x, float) and math.isfinite(x) for x in numbers):
            raise Error("an energy or a weight of the MPS is not a finite number")
        require_joined(value["tensors"])
        require_isometries(value["tensors"])
        return cls(**{name: value[name] for name in _STORED})


_STORED: dict[str, Any] = {
    "tensors": tuple,
    "energy": float | None,
    "discarded_weight": float,
    "history": tuple,
    "converged": bool | None,
}


def require_state(state: Any, name: str) -> None:
    if not isinstance(state, MPS):
        raise Error(
            f"`{name}` must be an MPS, not {type(state).__name__}",
            "dmrg, tebd, product_state and matrix_product_state make one",
        )


def require_joined(tensors: Sequence[Any]) -> None:
    """Refuse tensors that do not form a chain from the vacuum to a single charge."""
    if not tensors:
        raise Error("an MPS needs a tensor for each site, and there is none")
    for i, a in enumerate(tensors):
        if not isinstance(a, Tensor) or (len(a.outputs), len(a.inputs)) != (2, 1):
            raise Error(f"tensor {i} of the MPS must have the type `Left Site <- Right`")
        if a.outputs[0] != (bond := tensors[i - 1].inputs[0] if i else line(a.symmetry)):
            raise Error(f"the left bond of tensor {i} of the MPS must be {bond}, not {a.outputs[0]}")
    if (end := tensors[-1].inputs[0]).is_dual or list(end.sectors.values()) != [1]:
        raise Error(f"the last bond of an MPS is its total charge, once, and cannot be {end}")


def require_fit(tensors: Sequence[Tensor], chain: mpo.Chain, end: Space, what: str) -> None:
    """Refuse a state of another chain or of another total charge."""
    require_joined(tensors)
    if len(tensors) != len(chain.sites):
        raise Error(f"{what} has {len(tensors)} sites, and the chain has {len(chain.sites)}")
    for i, (a, site) in enumerate(zip(tensors, chain.sites, strict=True)):
        if (leg := a.outputs[1]) != site:
            raise Error(
                f"site {i} is {leg} of {leg.symmetry} in {what}, and {site} of {site.symmetry} in `h`"
            )
    if (found := tensors[-1].inputs[0]) != end:
        charges = [end.symmetry.format(*leg.sectors) for leg in (found, end)]
        raise Error(f"{what} has the total charge {charges[0]}, not {charges[1]}")


def require_isometries(tensors: Sequence[Tensor]) -> None:
    for i, a in enumerate(tensors):
        columns = a.inputs[0].sectors
        fits = all(c in a._signature.blocks and a._signature.blocks[c].rows >= n for c, n in columns.items())
        with np.errstate(over="ignore", invalid="ignore"):
            if not (fits and columns and (a.adjoint() @ a - identity(a.symmetry, a.inputs)).norm() < 1e-8):
                raise Error(f"tensor {i} of the MPS is not an isometry")


def _operator_width(o: Any) -> int:
    if not isinstance(o, Tensor) or not o.outputs or o.outputs != o.inputs:
        found = o._signature if isinstance(o, Tensor) else type(o).__name__
        raise Error(f"`o` must be a tensor that maps some sites to themselves, not {found}")
    if not np.isfinite(o._data).all():
        raise Error("`o` holds NaN or infinity")
    return len(o.outputs)


def _tidy(o: Tensor, values: list[Number]) -> list[Number]:
    """A Hermitian operator has real expectation values."""
    return [x.real for x in values] if (o - o.adjoint()).norm() <= 1e-13 * o.norm() else values
