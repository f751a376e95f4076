"""A matrix product state in mixed canonical form, while gates act on it."""

from collections.abc import Callable, Sequence

from tndsl.algorithms.truncation import Truncation
from tndsl.operators.arguments import require_finite
from tndsl.operators.terms import library
from tndsl.support.errors import Error
from tndsl.tensor.factorizations import lq, qr
from tndsl.tensor.space import fused
from tndsl.tensor.tensor import Tensor


class MixedCanonicalMPS:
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

    def apply(
        self, gate: Callable[[Tensor], Tensor], places: Sequence[int], rightwards: bool = True
    ) -> float:
        """Let `gate` change the tensor of some neighbouring sites. Return the norm by which it is divided."""
        first, last = places[0], places[-1]
        self.move_to(min(max(self.centre, first), last))
        before = merged(self.tensors[first : last + 1])
        after = gate(before / before.norm())
        require_finite(norm := after.norm(), "the state")
        self.place(after / norm, first, rightwards)
        return norm

    def place(self, block: Tensor, first: int, rightwards: bool) -> None:
        """Split a centre of several sites and of norm 1. The centre is then on its first site or the next."""
        networks, legs = self._networks, block.outputs
        self.centre = first
        for i in range(len(legs) - 1, 1, -1):
            pair = block.regroup((fused(*legs[:i]), legs[i]), block.inputs)
            u, values, v = found = self._truncation.split(networks.lower(pair))
            self.discarded_weight += found.discarded_weight
            values /= values.norm()
            if i == 2 and rightwards:
                v, self.centre = values @ v, first + 1
            else:
                u @= values
            block, self.tensors[first + i - 1] = u.regroup(legs[:i], u.inputs), networks.lift(v)
        self.tensors[first] = block

    def compress(self) -> None:
        """Truncate every bond, from the centre to the left end."""
        self.tensors[self.centre] /= self.tensors[self.centre].norm()
        for last in range(self.centre, 0, -1):
            self.place(merged(self.tensors[last - 1 : last + 1]), last - 1, rightwards=False)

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
            block = block.regroup([fused(*legs)], block.inputs)
        block = absorb(block, a).regroup((*legs, a.outputs[1]), a.inputs)
    return block


def as_isometry(last: Tensor) -> Tensor:
    """The last tensor of a state has one column, so scaling makes it an isometry."""
    require_finite(norm := last.norm(), "the state")
    if not norm:
        raise Error("the state is zero")
    return last / norm * last.inputs[0].dim ** 0.5
