"""Two-site DMRG."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tndsl.algorithms.mps.gates import CUTOFF, Truncation, as_isometry
from tndsl.algorithms.mps.sectors import half_bonds, total_charge
from tndsl.algorithms.mps.state import MPS, require_fit, require_isometries, require_state
from tndsl.algorithms.mps.window import Window
from tndsl.linalg.lanczos import improve
from tndsl.operators.legs import line
from tndsl.operators.mpo import Chain
from tndsl.operators.terms import library, real_number, whole_number
from tndsl.runtime.threads import serial_blas
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.progress import progress
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

PRODUCTS = 8  # with the Hamiltonian in one step, at most
REDUCTION = 0.1  # of the residual in one step: more is wasted while the rest of the chain is wrong


@dataclass(frozen=True)
class _Position:
    """All that a run needs to go on. A sweep takes the window to the left end and then to the right end."""

    left: tuple[Tensor, ...]
    centre: Tensor
    right: tuple[Tensor, ...]
    rightwards: bool = False
    history: tuple[float, ...] = ()
    discarded_weight: float = 0.0


def dmrg(
    h: Tensor | Sequence[Tensor],
    sites: int,
    max_dim: float,
    total: Any = None,
    *,
    sweeps: int = 40,
    tolerance: float = 1e-11,
    cutoff: float = CUTOFF,
    initial: MPS | None = None,
    seed: int = 0,
    checkpoint: PathLike | None = None,
) -> MPS:
    """The lowest state of an open chain with that total charge.

    `h` is the term on every run of neighbouring sites, or a list of terms of which number i begins on site i.
    It stops after `sweeps`, or once a sweep changes the energy by less than `tolerance` of its size.
    """
    chain, truncation = Chain.of(h, sites), Truncation.of(real_number(max_dim, "max_dim", 1), cutoff)
    sweeps, seed = whole_number(sweeps, "sweeps"), whole_number(seed, "seed", 0)
    tolerance, symmetry = real_number(tolerance, "tolerance", 0), chain.sites[0].symmetry
    end = line(symmetry, total_charge(symmetry, total))
    if initial is not None:
        require_state(initial, "initial")
        end = initial.tensors[-1].inputs[0] if total is None else end
        require_fit(initial.tensors, chain, end, "`initial`")
    scale = chain.scale  # stands in for an energy near zero

    def has_converged(history: Sequence[float]) -> bool:
        return len(history) > 1 and abs(history[-1] - history[-2]) <= tolerance * max(abs(history[-1]), scale)

    problem = {"sites": len(chain.sites), "h": chain.record(), "total": end, **vars(truncation)}
    with serial_blas, Checkpoint(checkpoint, "dmrg", problem) as saved, progress("dmrg") as advance:
        at = saved.restore(lambda stored: _restored(stored, chain, end))
        at = at or (_random(chain, end, seed) if initial is None else _at_right_end(initial))
        window = Window(chain, end, at.left, at.right)
        while at.right or not at.rightwards or not (len(at.history) >= sweeps or has_converged(at.history)):
            at = _step(window, at, truncation)
            saved.offer(vars(at))
            advance(f"sweep {len(at.history) + 1}" + "".join(f", E = {e:.12g}" for e in at.history[-1:]))
        u, values, v = truncation.split(at.centre)
        tensors = *at.left, u, as_isometry(library("mps").lift(values @ v))
    return MPS(tensors, at.history[-1], at.discarded_weight, at.history, has_converged(at.history))


def _step(window: Window, at: _Position, truncation: Truncation) -> _Position:
    """Move the window by a site, turning at an end, and lower the energy there."""
    networks, x = library("mps"), at.centre
    rightwards = bool(at.right) if at.rightwards else not at.left
    discarded = at.discarded_weight * (rightwards and at.rightwards)
    if at.left or at.right:
        u, values, v = found = truncation.split(x)
        discarded += found.discarded_weight
        if rightwards:
            x = networks.step_right(values, v, window.right.pop())
            window.left.push(u)
        else:
            x = networks.step_left(window.left.pop(), u, values)
            window.right.push(v.adjoint())
    _, x = improve(window.apply, x, PRODUCTS, REDUCTION)
    at = _Position(
        tuple(window.left.isometries), x, tuple(window.right.isometries), rightwards, at.history, discarded
    )
    if at.right or not rightwards:
        return at
    u, values, v = found = truncation.split(x)
    kept = u @ values @ v
    energy = kept.inner(window.apply(kept)).real / kept.norm() ** 2
    return replace(at, history=(*at.history, energy), discarded_weight=discarded + found.discarded_weight)


def _random(chain: Chain, end: Space, seed: int) -> _Position:
    """Narrow bonds keep the charge spread evenly; a lump of it would take many sweeps to flow apart."""
    generator, spaces = np.random.default_rng(seed), chain.sites
    charges = max(2, round(max(site.dim for site in spaces)))
    left, right = half_bonds(spaces, next(iter(end.sectors)), charges, degeneracy=1)
    halves, legs = [], []
    for bonds, half in ((left, spaces), (right, [site.dual for site in reversed(spaces)])):
        steps = zip(bonds, half, bonds[1:], strict=False)
        halves.append(tuple(Tensor.isometry([a, site], [b], generator) for a, site, b in steps))
        legs.append([bonds[-1], half[len(bonds) - 1]])
    centre = Tensor.random(legs[0], legs[1], generator)
    return _Position(halves[0], centre / centre.norm(), halves[1])


def _at_right_end(state: MPS) -> _Position:
    *left, a, last = state.tensors
    centre = a @ library("mps").lower(last)
    return _Position(tuple(left), centre / centre.norm(), ())


def _restored(stored: Any, chain: Chain, end: Space) -> _Position:
    at, lift = _Position(**stored), library("mps").lift
    u, _, v = Truncation().split(at.centre)
    require_fit(
        [*at.left, u, lift(v), *(lift(a.adjoint()) for a in reversed(at.right))], chain, end, "its state"
    )
    require_isometries(at.left)
    require_isometries(at.right)
    history = tuple(real_number(energy, "history") for energy in at.history)
    return replace(at, history=history, discarded_weight=real_number(at.discarded_weight, "discarded_weight"))
