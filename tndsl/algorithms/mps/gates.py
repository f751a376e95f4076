"""A matrix product state while gates act on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from tndsl.linalg.krylov import require_finite
from tndsl.operators.legs import regrouped
from tndsl.operators.terms import library, real_number
from tndsl.support.errors import Error
from tndsl.tensor.factorizations import SVD, lq, qr, svd
from tndsl.tensor.space import fuse_all
from tndsl.tensor.tensor import Tensor

CUTOFF = 1e-12  # Schmidt values up to this are dropped, unless the user says otherwise
_VANISHING = 1e-14


@dataclass(frozen=True)
class Truncation:
    max_dim: float | None = None
    cutoff: float = CUTOFF

    @classmethod
    def of(cls, max_dim: Any, cutoff: Any) -> Self:
        bound = None if max_dim is None else real_number(max_dim, "max_dim", 1)
        return cls(bound, real_number(cutoff, "cutoff", 0))

    def split(self, unit: Tensor) -> SVD:
        """The SVD of a tensor of norm 1.

        Equal values stay or go together, unless even the largest of them are too many for `max_dim`.
        """
        found = svd(unit, self.max_dim, self.cutoff)
        if self.max_dim is not None and found.s.outputs[0].dim > self.max_dim:
            return svd(unit, self.max_dim, self.cutoff, split_degenerate=True)
        return found


class Workpiece:
    """Tensors a[l s; r] that are isometries towards the one at `centre`, where truncating is optimal."""

    def __init__(self, tensors: Sequence[Tensor], truncation: Truncation, centre: int | None = None) -> None:
        self.tensors = list(tensors)
        self.centre = len(tensors) - 1 if centre is None else centre
        self.discarded_weight = 0.0
        self._truncation = truncation
        self._networks = library("mps")

    def move_to(self, site: int) -> None:
        tensors, networks = self.tensors, self._networks
        for i in range(self.centre, site):
            tensors[i], rest = qr(tensors[i])
            tensors[i + 1] = networks.absorb(rest, tensors[i + 1])
        for i in range(self.centre, site, -1):
            rest, isometry = lq(networks.lower(tensors[i]))
            tensors[i - 1], tensors[i] = tensors[i - 1] @ rest, networks.lift(isometry)
        self.centre = site

    def apply(self, gate: Tensor, first: int, rightwards: bool = True) -> None:
        """Act on the sites from `first` on, and scale the state to norm 1."""
        last = first + len(gate.inputs) - 1
        self.move_to(min(max(self.centre, first), last))
        before = merged(self.tensors[first : last + 1])
        after = self._networks.act(gate, before)
        require_finite(norm := after.norm(), "the state")
        if norm <= _VANISHING * before.norm() * float(abs(gate._data).max(initial=0)):
            raise Error(f"the operator on site {first} annihilates the state")
        self.place(after / norm, first, rightwards)

    def place(self, block: Tensor, first: int, rightwards: bool) -> None:
        """Split a centre of several sites and of norm 1. The centre is then on its first site or the next."""
        networks, legs = self._networks, block.outputs
        self.centre = first
        for i in range(len(legs) - 1, 1, -1):
            pair = regrouped(block, (fuse_all(block.symmetry, legs[:i]), legs[i]), block.inputs)
            u, values, v = found = self._truncation.split(networks.lower(pair))
            self.discarded_weight += found.discarded_weight
            values /= values.norm()
            if i == 2 and rightwards:
                v, self.centre = values @ v, first + 1
            else:
                u @= values
            block, self.tensors[first + i - 1] = regrouped(u, legs[:i], u.inputs), networks.lift(v)
        self.tensors[first] = block

    def finished(self) -> tuple[Tensor, ...]:
        """Isometries throughout."""
        self.move_to(len(self.tensors) - 1)
        return (*self.tensors[:-1], as_isometry(self.tensors[-1]))


def merged(tensors: Sequence[Tensor]) -> Tensor:
    """Neighbouring tensors as one, t[l s1 s2 …; r]."""
    block, absorb = tensors[0], library("mps").absorb
    for a in tensors[1:]:
        legs = block.outputs
        if len(legs) > 2:  # the same small diagram then serves any number of sites
            block = regrouped(block, [fuse_all(a.symmetry, legs)], block.inputs)
        block = regrouped(absorb(block, a), (*legs, a.outputs[1]), a.inputs)
    return block


def as_isometry(last: Tensor) -> Tensor:
    """The last tensor of a state has one column, so scaling makes it an isometry."""
    require_finite(norm := last.norm(), "the state")
    if not norm:
        raise Error("the state is zero")
    return last / norm * last.inputs[0].dim ** 0.5
