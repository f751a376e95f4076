"""Time evolution by Trotter gates."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from tndsl.algorithms.mps.gates import CUTOFF, Truncation, Workpiece
from tndsl.algorithms.mps.state import MPS, require_fit, require_state
from tndsl.linalg.krylov import require_finite
from tndsl.operators.mpo import Chain
from tndsl.operators.terms import identity, real_number, whole_number
from tndsl.runtime.threads import serial_blas
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import Error
from tndsl.support.progress import progress
from tndsl.tensor.functions import exp
from tndsl.tensor.spectral import eigenvalues
from tndsl.tensor.tensor import Tensor

# By order, the fractions of a step that its second-order stages take (Suzuki's, for order 4).
_P = 1 / (4 - 4 ** (1 / 3))
_STAGES = {2: (1.0,), 4: (_P, _P, 1 - 4 * _P, _P, _P)}
_LONGEST_STEP = 1e7  # times the energy scale: beyond it rounding spoils a gate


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
    """exp(-i H time) times the state or, if `imaginary`, exp(-H time) times it, scaled to norm 1.

    A stage applies the gates of half its time from right to left and then from left to right. Every gate
    thus acts at the centre of the state, in imaginary time too, and truncating after it is optimal.
    """
    require_state(state, "state")
    chain, truncation = Chain.of(h, len(state.tensors)), Truncation.of(max_dim, cutoff)
    end, steps = state.tensors[-1].inputs[0], whole_number(steps, "steps")
    require_fit(state.tensors, chain, end, "`state`")
    if not isinstance(imaginary, bool):
        raise Error(f"`imaginary` is true or false, not {imaginary!r:.40}")
    if (order := whole_number(order, "order")) not in _STAGES:
        raise Error(f"`order` is 2 or 4, not {order}")
    step = real_number(time, "time") / steps
    if abs(step) * chain.scale > _LONGEST_STEP:
        raise Error(
            f"a step of {step:.3g} is too large for this Hamiltonian", "take more `steps`, or less `time`"
        )

    def restored(stored: Any) -> tuple[int, MPS]:
        require_state(stored["state"], "state")
        require_fit(stored["state"].tensors, chain, end, "its state")
        if (done := whole_number(stored["steps"], "steps")) > steps:
            raise Error(f"it has taken {done} steps, and only {steps} are asked for")
        return done, stored["state"]

    @cache
    def gate(term: Tensor, fraction: float) -> Tensor:
        span = step * fraction / 2
        if not imaginary:
            return exp(term * (-1j * span))
        leading = eigenvalues(term)[0 if span > 0 else -1]  # taken out, so that nothing overflows
        return exp((identity(term.symmetry, term.outputs) * leading - term) * span)

    problem = {
        "h": chain.record(),
        "state": state,
        "time / steps": step,
        "imaginary": imaginary,
        "order": order,
    }
    places = list(enumerate(chain.terms))
    with serial_blas, Checkpoint(checkpoint, "tebd", problem | vars(truncation)) as saved:
        done, state = saved.restore(restored) or (0, state)
        with progress("tebd", steps - done) as advance:
            for count in range(done + 1, steps + 1):
                piece = Workpiece(state.tensors, truncation)
                for fraction in _STAGES[order]:
                    for first, term in reversed(places):
                        piece.apply(gate(term, fraction), first, rightwards=False)
                    for first, term in places:
                        piece.apply(gate(term, fraction), first, rightwards=True)
                state = MPS(
                    piece.finished(), discarded_weight=state.discarded_weight + piece.discarded_weight
                )
                saved.offer({"steps": count, "state": state})
                advance(f"discarded {state.discarded_weight:.1e}")
        energy = sum(state._local(term, first).real for first, term in places)
    require_finite(energy, "the energy")
    return MPS(state.tensors, energy, state.discarded_weight)
