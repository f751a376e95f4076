"""An operator acts on a state. It may change the total charge."""

from collections.abc import Sequence
from typing import Any

from tndsl.algorithms.mps.canonical import MixedCanonicalMPS
from tndsl.algorithms.mps.measurements import checked_places
from tndsl.algorithms.truncation import Truncation
from tndsl.operators.arguments import whole_number
from tndsl.operators.legs import line
from tndsl.operators.strings import passing, pieces
from tndsl.operators.terms import largest_entry, library, type_of
from tndsl.support.errors import Error
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

_VANISHING = 1e-14  # of an operator's largest entry: a state with a smaller norm is rounding


def applied(
    tensors: Sequence[Tensor], o: Any, site: Any, total: Any, truncation: Truncation
) -> tuple[MixedCanonicalMPS, float]:
    """Check a user's arguments, and return the state after o has acted, and the norm that it had."""
    if not isinstance(o, Tensor) or not (o.inputs and o.outputs) or abs(len(o.outputs) - len(o.inputs)) > 1:
        raise Error(
            "`o` must be a tensor with as many outputs as inputs, one of each for a site",
            "an operator that changes the charge has one more leg, for that charge",
        )
    is_charged = len(o.outputs) != len(o.inputs)
    o = _with_charge_as_input(o) if is_charged else o
    places = checked_places([a.outputs[1] for a in tensors], o, whole_number(site, "site", 0))

    def require_remainder(norm: float) -> None:
        if norm <= _VANISHING * largest_entry(o):
            raise Error(f"the operator on site {places[0]} annihilates the state")

    def gate(block: Tensor) -> Tensor:
        require_remainder((after := library("mps").act(o, block)).norm())
        return after

    if not is_charged:
        _new_total(tensors[-1].inputs[0], total)
        state = MixedCanonicalMPS(tensors, truncation)
        return state, state.apply(gate, places)
    state = MixedCanonicalMPS(_with_string(tensors, o, places[0], total), truncation, places[0])
    state.move_to(len(tensors) - 1)
    require_remainder(norm := state.tensors[-1].norm() / state.tensors[-1].inputs[0].dim ** 0.5)
    state.compress()
    return state, norm


def _with_charge_as_input(o: Tensor) -> Tensor:
    """Check an operator with one leg more on one side. If that is an output, bend it down."""
    if len(o.outputs) > len(o.inputs):
        *sites, leg = o.outputs
        bent = library("mps").lower(o.regroup([fused(*sites), leg], [fused(*o.inputs)]))
        o = bent.regroup(sites, [*o.inputs, leg.dual])
    if o.inputs[:-1] != o.outputs or list(o.inputs[-1].sectors.values()) != [1]:
        raise Error(
            f"`o` is {type_of(o)}, which is not an operator with a leg for its charge",
            "that is `Site <- Site Charge` or `Site Charge <- Site`, where Charge holds one charge once",
        )
    return o


def _with_string(tensors: Sequence[Tensor], o: Tensor, first: int, total: Any) -> list[Tensor]:
    """The tensors after a charged operator has acted from site `first` on.

    The charge of o passes in front of the later sites, and fuses with the total charge at the right end.
    """
    networks, acting, found = library("mps"), pieces(o), list(tensors)
    for place in range(first, len(tensors)):
        site = tensors[place].outputs[1]
        piece = acting[place - first] if place - first < len(acting) else passing(o.inputs[-1], site)
        b = networks.applied(piece, tensors[place])
        left = tensors[place].outputs[0] if place == first else fused(*b.outputs[:2])
        found[place] = b.regroup([left, site], [fused(*b.inputs)])
    both = found[-1].inputs[0]
    end = _new_total(both, total)
    found[-1] @= Tensor.identity([end]).embed([both], [end])
    return found


def _new_total(both: Space, total: Any) -> Space:
    symmetry, outcomes = both.symmetry, both.sectors
    choices = f"`total` may be {', '.join(map(symmetry.format, outcomes))}"
    if total is None and len(outcomes) > 1:
        raise Error("the operator's charge and the state's can fuse to several total charges", choices)
    charge = next(iter(outcomes)) if total is None else symmetry.charge(total)
    if charge not in outcomes:
        raise Error(f"the operator cannot lead to the total charge {symmetry.format(charge)}", choices)
    if outcomes[charge] > 1:
        raise Error(f"the operator leads to the total charge {symmetry.format(charge)} in several ways")
    return line(symmetry, charge)
