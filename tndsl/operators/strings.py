"""An operator on distant sites, as a string of pieces whose channel passes the sites between."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tndsl.operators.components import components_of, piece_of
from tndsl.operators.legs import line
from tndsl.operators.terms import library, placed
from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding
from tndsl.tensor.factorizations import svd
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

_RANK_CUTOFF = 1e-14  # of an operator's norm: smaller singular values are rounding


def pieces(o: Tensor) -> list[Tensor]:
    """Cut an operator into a piece p[v s; s0 w] for each site.

    The outermost channels are vacuum lines, unless o has one more input for its charge: that is the last.
    """
    networks, sites = library("mpo"), o.outputs
    found, channel = [], o.inputs[-1] if len(o.inputs) > len(sites) else line(o.symmetry)
    for last in range(len(sites) - 1, 0, -1):
        legs = fused(*sites[:last]), sites[last]
        turned = networks.apart(o.regroup(legs, (*legs, channel)))
        u, values, v = svd(turned, cutoff=_RANK_CUTOFF * turned.norm(), split_degenerate=True)
        found.append(networks.piece(values, v))
        o, channel = networks.remainder(u), u.inputs[0]
    return [o.regroup((line(o.symmetry), sites[0]), (sites[0], channel)), *reversed(found)]


def passing(channel: Space, site: Space, in_front: bool = True) -> Tensor:
    """The piece on a site that an operator leaves alone. The channel passes in front of it, or behind."""
    vacuum = line(site.symmetry)
    if list(channel.sectors) != [site.symmetry.vacuum]:
        return crossing(site, channel, in_front=not in_front)
    # A channel without charge needs no braiding.
    ((pair, idle),) = components_of(Tensor.identity([vacuum, site], [site, vacuum])).items()
    return piece_of(channel, site, channel, {pair: np.eye(round(channel.dim))[:, None, :] * idle})


def crossing(left: Space, right: Space, in_front: bool) -> Tensor:
    """Two legs change places, with the left one in front or behind."""
    if left.symmetry.braiding is Braiding.NONE:
        raise Error(
            f"{left.symmetry} has no braiding, so no line can pass a site",
            "rings, braids and operators that carry a charge between distant sites need R symbols",
        )
    networks = library("mpo")
    return (networks.in_front if in_front else networks.behind)(left, right)


def in_chain_order(o: Tensor, places: Sequence[int], in_front: bool = True) -> Tensor:
    """An operator whose legs act on `places`, with its legs in the order of the chain.

    The sites are braided into the operator's order, it acts, and they are braided back. A site that moves
    to the left on the way there passes in front of the others, or behind them.
    """
    if all(a < b for a, b in pairwise(places)):
        return o
    order = sorted(range(len(places)), key=places.__getitem__)  # which leg of o each site will meet
    legs = [o.inputs[leg] for leg in order]
    braid = Tensor.identity(legs)
    for unsorted in range(len(order) - 1, 0, -1):
        for i in range(unsorted):
            if order[i] > order[i + 1]:
                exchange = crossing(legs[i], legs[i + 1], in_front=not in_front)
                braid = placed(exchange, legs[:i], legs[i + 2 :]) @ braid
                order[i : i + 2], legs[i : i + 2] = (order[i + 1], order[i]), (legs[i + 1], legs[i])
    return braid.adjoint() @ o @ braid


def round_the_ring(o: Tensor, tail: int) -> Tensor:
    """An operator whose first `tail` sites end a ring, for those sites to reach its start.

    Anyons turn once on that way, which makes the ring invariant under translation.
    """
    if o.symmetry.braiding is not Braiding.ANYONIC:
        return o
    moved = o.outputs[:tail]
    turn = library("mpo").untwist(fused(*moved)).regroup(moved, moved)
    turn = placed(turn, (), o.outputs[tail:])
    return turn.adjoint() @ o @ turn
