"""Choosing the charges and degeneracies of a bond that is given as a number.

A charge that gets too few states at a small bond comes to have little weight, and would then never get more.
So until the last stage no cut falls between states of like weight, such as those of opposite charges.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import Enum
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

import numpy as np

from tndsl.algorithms.mera.ranking import Ranking
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

UNUSED = 1e-13  # an eigenvalue below this part of the largest of its charge is zero
FALL = 0.1  # the guessed ratio of an unknown eigenvalue to the one before
DOUBT = 0.01  # that ratio for the first unknown one, so that a guess seldom displaces a measured state
ALIKE = 0.5  # the ratio of two weights from which they count as like
STRETCH = 1.2  # how far a bond may pass its dimension to keep like weights together
TRIALS = 2  # new charges of a stage, since one may have no weight without its opposite


class Cut(Enum):
    """Where the list of states ends. The last stage tries both cuts that keep to the dimension."""

    AT_A_GAP = "past the states of like weight, and with the next charges on trial"
    HEAVIEST = "the heaviest that are measured, since no later stage could correct a guess"
    BALANCED = "as many of each charge as of its opposite, without which it may be of no use"


class _State(NamedTuple):
    charge: Charge
    weight: float
    position: int  # among those of its charge
    is_guess: bool


def chosen_space(
    room: Space, dimension: float, densities: Sequence[Tensor], likely: Ranking, cut: Cut
) -> Space:
    """The heaviest states of `room` that fit the dimension, by the density matrices of a row of wires."""
    states = sorted(_states(room, dimension, _spectra(densities), likely), key=lambda state: -state.weight)
    if cut is Cut.AT_A_GAP:
        kept = _up_to_a_gap(room, dimension, states)
        kept.update(_trials(room, kept, likely))
    else:
        singles = [[state] for state in sorted(states, key=lambda state: state.is_guess)]
        kept = _filled(
            room, dimension, _bundles(states, likely) + singles if cut is Cut.BALANCED else singles
        )
    return Space(room.symmetry, {a: kept[a] for a in room.sectors if a in kept})


def _bundles(states: list[_State], likely: Ranking) -> list[list[_State]]:
    """The k-th states of equally likely charges together, by their mean weight."""
    bundles = defaultdict(list)
    for state in states:
        bundles[likely.get(state.charge), state.position].append(state)
    return sorted(bundles.values(), key=lambda bundle: -fmean(state.weight for state in bundle))


def _filled(room: Space, dimension: float, bundles: list[list[_State]]) -> Counter[Charge]:
    """Each bundle of states in turn, if all of it still fits."""
    kept: Counter[Charge] = Counter()
    for bundle in bundles:
        size = sum(room.symmetry.dim(state.charge) for state in bundle)
        if size <= dimension + 1e-9 and all(kept[state.charge] == state.position for state in bundle):
            kept.update(state.charge for state in bundle)
            dimension -= size
    return kept or Counter(bundle[0].charge for bundle in bundles[:1])


def _up_to_a_gap(room: Space, dimension: float, states: list[_State]) -> Counter[Charge]:
    """The first states that fit, and the next ones of like weight."""
    kept: Counter[Charge] = Counter()
    size, cut = 0.0, 0.0  # the dimension so far, and the lightest weight that fitted
    for charge, weight, *_ in states:
        size += room.symmetry.dim(charge)
        if not kept or size <= dimension + 1e-9:
            cut = weight
        elif weight < ALIKE * cut or (size > STRETCH * dimension and weight < cut):
            break
        kept[charge] += 1
    return kept


def _spectra(densities: Sequence[Tensor]) -> dict[Charge, np.ndarray]:
    """The eigenvalues of each charge, largest first, summed over the wires."""
    totals: dict[Charge, Any] = {}
    for rho in densities:
        for charge, block in rho.blocks.items():
            weights = np.abs(np.linalg.eigvalsh(block))[::-1] / abs(rho.trace())
            totals[charge] = totals.get(charge, 0) + weights
    return totals


def _states(
    room: Space, dimension: float, spectra: dict[Charge, np.ndarray], likely: Ranking
) -> list[_State]:
    """The states that could be kept. One without any weight only lacked a partner, and is guessed too."""
    known = {a: values[values > UNUSED * values[0]].tolist() for a, values in spectra.items()}
    edge = geometric_mean([values[-1] for values in known.values() if values] or [1.0])
    ranks = {a: likely.get(a, len(likely)) for a in (*likely, *spectra) if a in room.sectors}
    first = min((rank for a, rank in ranks.items() if not known.get(a)), default=0)
    states = []
    for charge, rank in ranks.items():
        # The lightest weight of one charge is a poor guide, so it is averaged with those of the others.
        measured = known.get(charge, [])
        guess = (measured[-1] * edge) ** 0.5 if measured else edge * FALL ** (1 + (rank - first) / 2)
        count = min(room.sectors[charge], int(dimension) + 1)
        values = measured + [DOUBT * guess * FALL**k for k in range(count - len(measured))]
        states += [_State(charge, values[k], k, k >= len(measured)) for k in range(count)]
    return states


def _trials(room: Space, kept: Counter[Charge], likely: Ranking) -> list[Charge]:
    """The likeliest charges that are missing, as long as they add at most half to the dimension.

    Large multiplets are costly, so a larger one waits until the largest so far has a second copy.
    """
    dim = room.symmetry.dim
    largest = max(kept, key=dim, default=None)
    allowance = max(TRIALS, sum(n * dim(a) for a, n in kept.items()) / 2)
    missing = [a for a in likely if a in room.sectors and a not in kept][:TRIALS]
    trials = [a for k, a in enumerate(missing, 1) if sum(map(dim, missing[:k])) <= allowance]
    return [a for a in trials if kept[largest] != 1 or dim(a) <= dim(largest) + 1e-9]
