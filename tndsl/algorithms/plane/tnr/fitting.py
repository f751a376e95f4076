"""The octagon that is nearest to a loop of four faces, by alternating least squares."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate
from operator import matmul

import numpy as np

from tndsl.operators.terms import library
from tndsl.tensor.tensor import Tensor, inner

DAMPING = 10  # times the distance that is left. It keeps still what the loop hardly feels
LEAST_DAMPING = 1e-11
EXACT = 1e-14  # a smaller distance is rounding
STALLED = 0.01  # a sweep that gains less than this share is the last


def overlap(bra: Sequence[Tensor], ket: Sequence[Tensor]) -> complex:
    return reduce(matmul, map(library("tnr").rung, bra, ket)).trace()


def fitted(octagon: Sequence[Tensor], loop: Sequence[Tensor], sweeps: int) -> tuple[list[Tensor], float]:
    """The better octagon, and its squared distance from the loop, relative to the loop's."""
    networks, ys = library("tnr"), list(octagon)
    own = [networks.rung(y, y) for y in ys]
    mixed = [networks.rung(networks.joined(*ys[2 * k : 2 * k + 2]), t) for k, t in enumerate(loop)]
    size, distance = overlap(loop, loop).real, np.inf
    for _ in range(sweeps):
        earlier, own_rests, mixed_rests = distance, _rests(own), _rests(mixed)
        for k, t in enumerate(loop):
            opened = networks.opened(t, next(mixed_rests))
            for i, part in (2 * k, networks.first_target), (2 * k + 1, networks.second_target):
                metric, target = networks.metric(next(own_rests)), part(*ys[2 * k : 2 * k + 2], opened)
                damping = max(DAMPING * _distance(ys[i], metric, target, size), LEAST_DAMPING)
                ys[i] = _solved(metric, target, ys[i], damping * metric.norm())
                own[i] = networks.rung(ys[i], ys[i])
            mixed[k] = networks.rung(networks.joined(*ys[2 * k : 2 * k + 2]), t)
        distance = _distance(ys[-1], metric, target, size)
        if distance < EXACT or distance > (1 - STALLED) * earlier:
            break
    return ys, max(distance, 0.0)


def _distance(y: Tensor, metric: Tensor, target: Tensor, size: float) -> float:
    return 1 + inner(y, y @ metric - 2 * target).real / size


def _rests(rungs: list[Tensor]) -> Iterator[Tensor]:
    """For each rung in turn, the product of all others. The caller replaces a rung before it asks again."""
    after = list(accumulate(reversed(rungs[1:]), lambda product, rung: rung @ product))
    yield after.pop()
    before = rungs[0]
    for i in range(1, len(rungs) - 1):
        yield after.pop() @ before
        before = before @ rungs[i]
    yield before


def _solved(metric: Tensor, target: Tensor, y: Tensor, damping: float) -> Tensor:
    """A step from y towards the solution of y @ metric = target, as in Levenberg and Marquardt's method."""
    from scipy.linalg import cho_factor, cho_solve

    blocks = {}
    for charge, residual in (target - y @ metric).blocks.items():
        matrix = metric.block(charge).T + damping * np.eye(residual.shape[1])
        factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
        blocks[charge] = cho_solve(factor, residual.T, check_finite=False).T
    return y + Tensor.from_blocks(y.outputs, y.inputs, blocks)
