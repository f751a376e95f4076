"""From a list of terms to an exact MPO, whose channels remember which terms have begun.

Every bond has the channel START, on which no term has begun, and DONE, on which one has ended. Between them
lies a channel for each distinct beginning: terms that agree on all sites so far share it, and get their
weights on their last site. All pairs of n sites thus need n channels, and not n².
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from tndsl.operators.components import Components, components_of
from tndsl.operators.legs import line
from tndsl.operators.strings import passing, pieces
from tndsl.operators.sums import PlacedTerm
from tndsl.operators.terms import largest_entry
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

START, DONE = 0, 1  # the first two states of the vacuum charge on every bond
RESERVED = 2


@dataclass(eq=False)
class _Beginning:
    """A part of a bond: where it begins within each charge, and where each piece leads from it."""

    offsets: Mapping[Charge, int]
    onward: dict[Tensor, "_Beginning"] = field(default_factory=dict)


@dataclass(frozen=True)
class _Transition:
    source: _Beginning
    piece: Tensor
    target: _Beginning
    weight: float | complex = 1.0


def automaton(sites: Sequence[Space], terms: Iterable[PlacedTerm], unit: float) -> list[Components]:
    """The MPO of the terms divided by `unit`, as the arrays of each site.

    Places count modulo the number of sites, so the terms of a unit cell give the MPO of an infinite chain.
    """
    symmetry, length = sites[0].symmetry, len(sites)
    vacuum, cut, passes = line(symmetry), cache(_size_and_pieces), cache(passing)
    starts = [_Beginning({symmetry.vacuum: START}) for _ in sites]
    done = _Beginning({symmetry.vacuum: DONE})
    bonds = [Counter({symmetry.vacuum: RESERVED}) for _ in sites]  # on the right of each site
    transitions = [
        [_Transition(channel, passes(vacuum, site), channel) for channel in (start, done)]
        for start, site in zip(starts, sites, strict=True)
    ]
    for term in terms:
        size, (*beginning, last) = cut(term.operator)
        acting = dict(zip(term.places, beginning, strict=False))
        channel, leg = starts[term.places[0] % length], vacuum
        for place in range(term.places[0], term.places[-1]):
            i = place % length
            piece = acting[place] if place in acting else passes(leg, sites[i], place not in term.behind)
            leg = piece.inputs[1]
            if piece not in channel.onward:
                channel.onward[piece] = _Beginning({charge: bonds[i][charge] for charge in leg.sectors})
                bonds[i].update(leg.sectors)
                transitions[i].append(_Transition(channel, piece, channel.onward[piece]))
            channel = channel.onward[piece]
        ending = _Transition(channel, last, done, term.weight * (size / unit))
        transitions[term.places[-1] % length].append(ending)
    return _assembled(transitions, bonds)


def _size_and_pieces(o: Tensor) -> tuple[float, list[Tensor]]:
    size = largest_entry(o)
    return size, pieces(o / size if size else o)


def _assembled(
    transitions: Sequence[Sequence[_Transition]], bonds: Sequence[Mapping[Charge, int]]
) -> list[Components]:
    arrays_of = cache(components_of)
    found = []
    for i, listed in enumerate(transitions):
        site: Components = {}
        for step in listed:
            for (a, b), array in arrays_of(step.piece).items():
                added = array * step.weight
                shape = bonds[i - 1][a], array.shape[1], bonds[i][b]
                if (a, b) not in site:
                    site[a, b] = np.zeros(shape)
                site[a, b] = site[a, b].astype(np.promote_types(site[a, b].dtype, added.dtype), copy=False)
                row, column = step.source.offsets[a], step.target.offsets[b]
                site[a, b][row : row + len(array), :, column : column + array.shape[2]] += added
        found.append(site)
    return found
