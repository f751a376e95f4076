"""Compress the MPO of a finite chain to its smallest bond, keeping the channels START and DONE.

It is the usual pair of sweeps, but for the two reserved channels. The operators that the other channels
carry are first made orthogonal to the identity, so that no part of a term which acts on one side alone
crosses a bond. The method is that of Parker, Cao and Zaletel, Phys. Rev. B 102, 035147.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from tndsl.operators.automaton import DONE, RESERVED, START
from tndsl.operators.components import Components, fingerprint
from tndsl.symmetry.base import Charge, Symmetry

ROUNDING = 1e-13  # of the operators that cross a bond: a channel that carries less is dropped


def compressed(symmetry: Symmetry, sites: Sequence[Components]) -> list[Components]:
    """The same operator, with orthonormal operators left of every bond and the weights right of it."""
    backward = _sweep(symmetry, _mirrored(symmetry, sites))
    return _sweep(symmetry, _mirrored(symmetry, backward))


def _mirrored(symmetry: Symmetry, sites: Sequence[Components]) -> list[Components]:
    """The arrays from right to left, where START and DONE exchange their parts."""

    def order(charge: Charge, size: int) -> list[int] | slice:
        return [DONE, START, *range(RESERVED, size)] if charge == symmetry.vacuum else slice(None)

    return [
        {(b, a): x[order(a, x.shape[0])][:, :, order(b, x.shape[2])].T for (a, b), x in site.items()}
        for site in reversed(sites)
    ]


def _sweep(symmetry: Symmetry, sites: Sequence[Components]) -> list[Components]:
    found, changes = [], {symmetry.vacuum: np.eye(RESERVED)}
    known: dict[Hashable, tuple[Components, dict[Charge, np.ndarray]]] = {}
    for site in sites:
        if (key := (fingerprint(changes), fingerprint(site))) not in known:
            absorbed = {(a, b): np.tensordot(changes[a], x, 1) for (a, b), x in site.items() if a in changes}
            known[key] = _orthonormalise(symmetry, absorbed)
        orthonormal, changes = known[key]
        found.append(orthonormal)
    return found


def _orthonormalise(symmetry: Symmetry, site: Components) -> tuple[Components, dict[Charge, np.ndarray]]:
    """Split a site into one with orthonormal channels on its right, and a matrix for each charge."""
    stacks: dict[Charge, dict[Charge, np.ndarray]] = {}
    for (a, b), array in site.items():
        stacks.setdefault(b, {})[a] = array
    matrices = {
        b: np.vstack([x.reshape(-1, x.shape[2]) for x in stack.values()]) for b, stack in stacks.items()
    }
    reserved = {b: RESERVED if b == symmetry.vacuum else 0 for b in stacks}
    threshold = ROUNDING * max(np.abs(matrices[b][:, reserved[b] :]).max(initial=0) for b in stacks)

    found: Components = {}
    changes = {}
    for b, matrix in matrices.items():
        first, weight = reserved[b], symmetry.dim(b) ** 0.5
        identity = matrix[:, : min(first, 1)]  # what START carries
        traces = identity.conj().T @ matrix[:, first:]
        traceless = matrix[:, first:] - identity @ traces
        u, values, v = np.linalg.svd(traceless, full_matrices=False)
        kept = np.count_nonzero(values > threshold)
        if not first + kept:
            continue
        change = np.zeros((first + kept, matrix.shape[1]), matrix.dtype)
        change[:first, :first] = np.eye(first)
        change[: len(traces), first:] = traces
        change[first:, first:] = values[:kept, None] * v[:kept] / weight
        changes[b] = change
        u[~traceless.any(axis=1)] = 0  # exactly, as the triangular form needs
        columns = np.hstack([matrix[:, :first], u[:, :kept] * weight])
        ends = np.cumsum([x.shape[0] * x.shape[1] for x in stacks[b].values()])
        for (a, array), part in zip(stacks[b].items(), np.split(columns, ends[:-1]), strict=True):
            found[a, b] = part.reshape(*array.shape[:2], -1)
    return found, changes
