"""Time evolution by Trotter gates."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from math import ceil

import numpy as np

from tndsl.algorithms.mps.canonical import MixedCanonicalMPS
from tndsl.algorithms.mps.evolution import Evolution
from tndsl.algorithms.mps.state import MPS
from tndsl.algorithms.truncation import CUTOFF, Truncation
from tndsl.operators.arguments import require_finite, whole_number
from tndsl.operators.chain import Chain
from tndsl.operators.sums import OperatorSum
from tndsl.operators.terms import library
from tndsl.storage.disk import PathLike
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.support.threads import serial_blas
from tndsl.tensor.functions import exp
from tndsl.tensor.spectral import eigenvalues, eigh
from tndsl.tensor.tensor import Tensor

# By order, the fractions of a step that its second-order stages take (Suzuki's, for order 4).
_P = 1 / (4 - 4 ** (1 / 3))
_STAGES = {2: (1.0,), 4: (_P, _P, 1 - 4 * _P, _P, _P)}
_LONGEST_BACKWARD_STEP = 4  # of imaginary time at order 4, times the spread of a term's spectrum
_UNDERFLOW = 1e-100

Gate = Callable[[Tensor], Tensor]


def tebd(
    h: Tensor | Sequence[Tensor],
    state: MPS,
    time: float,
    steps: int,
    max_dim: float,
    *,
    imaginary: bool = False,
    order: int = 2,
    cutoff: float = CUTOFF,
    checkpoint: PathLike | None = None,
) -> MPS:
    """Evolve a state in real or imaginary time by Trotter gates on neighbouring sites.

    The gates run from right to left and back, so each acts at the centre of the state, where truncating is
    optimal.

    Parameters
    ----------
    h : Tensor or list of Tensor
        The Hamiltonian: the term on every run of neighbouring sites, or a list in which term i begins on
        site i.
    state : MPS
        The state at time 0.
    time : float
        How long to evolve.
    steps : int
        Into how many steps the time is divided.
    max_dim : float
        The largest bond dimension Σ n_c d_c.
    imaginary : bool
        Whether to apply exp(-H time), and not exp(-i H time).
    order : {2, 4}
        The order of the Trotter error. A step of order 4 costs five of order 2, and one of them runs
        backward. In imaginary time that magnifies the high levels, so if the step is too long for the spread
        of a term's spectrum, five forward steps of order 2 take its place, with a warning.
    cutoff : float
        Schmidt values up to this are dropped.
    checkpoint : str or path, optional
        A file in which the run is saved as it goes, and from which it resumes.

    Returns
    -------
    MPS
        The evolved state, scaled to norm 1, with its `energy`.

    Examples
    --------
    >>> h = tn.heisenberg()
    >>> pairs = tn.product_state(tn.Tensor.from_blocks(h.outputs, [], {0: [[1]]}), 4)
    >>> round(tn.tebd(h, pairs, time=4, steps=20, max_dim=10, imaginary=True).energy, 4)
    -1.616
    """
    if isinstance(h, OperatorSum):
        raise Error("tebd takes terms on neighbouring sites, and not a sum", "tdvp takes any sum")
    run = Evolution.of(h, state, time, steps, imaginary, Truncation.of(max_dim, cutoff))
    if (order := whole_number(order, "order")) not in _STAGES:
        raise Error(f"`order` is 2 or 4, not {order}")
    stages = (
        _stable_stages(run.chain, run.span, run.steps) if run.imaginary and order == 4 else _STAGES[order]
    )
    gate, terms = cache(_cooling_gate if run.imaginary else _unitary_gate), run.chain.terms

    def step(tensors: tuple[Tensor, ...]) -> tuple[tuple[Tensor, ...], float]:
        moving = MixedCanonicalMPS(tensors, run.truncation)
        for fraction in stages:
            for rightwards, ordered in (False, reversed(terms)), (True, terms):
                for term in ordered:
                    moving.apply(gate(term.operator, run.span * fraction / 2), term.places, rightwards)
        return moving.finished(), moving.discarded_weight

    with serial_blas:
        found = run.run("tebd", step, checkpoint, {"order": order})
        energy = sum(found.expectation(term.operator, term.places[0]) for term in terms)
    require_finite(energy, "the energy")
    return replace(found, energy=energy)


def _stable_stages(chain: Chain, step: float, steps: int) -> tuple[float, ...]:
    """The stages of order 4 in imaginary time or, where the backward one would do harm, forward ones."""
    spread = max(np.ptp(eigenvalues(o)) for o in {term.operator for term in chain.terms})
    if (excess := abs(step) * float(spread) / _LONGEST_BACKWARD_STEP) <= 1:
        return _STAGES[4]
    warnings.warn(
        f"tebd uses order 2 at a fifth of the step: a term's levels spread over {spread:.3g}, so order 4 is "
        f"unstable at an imaginary step of {abs(step):.3g}; "
        f"it needs {ceil(min(steps * excess, 1e18)):,} steps",
        AccuracyWarning,
        stacklevel=3,
    )
    return (1 / 5,) * 5


def _unitary_gate(term: Tensor, span: float) -> Gate:
    return partial(library("mps").act, exp(term * (-1j * span)))


def _cooling_gate(term: Tensor, span: float) -> Gate:
    """exp(-span term), up to a factor that keeps the state within the range of floats.

    That factor is set by the lowest level of the term on which the state has weight.
    """
    levels, vectors = eigh(term if span >= 0 else -term)
    floors = sorted(set(np.real(eigenvalues(levels)).tolist()))

    @cache
    def damping(floor: float) -> Tensor:
        with np.errstate(over="ignore"):
            factors = levels.map_blocks(
                lambda d: np.diag(np.exp(-abs(span) * np.maximum(d.diagonal() - floor, 0)))
            )
        return vectors @ factors @ vectors.adjoint()

    def gate(block: Tensor) -> Tensor:
        for floor in floors:  # the last one damps nothing
            if (after := library("mps").act(damping(floor), block)).norm() > _UNDERFLOW:
                break
        return after

    return gate
