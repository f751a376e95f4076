"""What `tebd` and `tdvp` share: equal steps of time, with a checkpoint and a progress bar."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from tndsl.algorithms.mps.state import MPS, require_state
from tndsl.algorithms.mps.validation import require_fit
from tndsl.algorithms.truncation import Truncation
from tndsl.operators.arguments import flag, real_number, whole_number
from tndsl.operators.chain import Chain
from tndsl.operators.sums import OperatorSum
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.errors import Error
from tndsl.support.progress import progress
from tndsl.tensor.tensor import Tensor

_LONGEST_STEP = 1e7  # of real time, times the energy scale: beyond it rounding spoils the phases

# From a state's tensors to those a step later, and the weight discarded on the way.
Step = Callable[[tuple[Tensor, ...]], tuple[tuple[Tensor, ...], float]]


@dataclass(frozen=True)
class Evolution:
    chain: Chain
    start: MPS
    steps: int
    span: float  # of one step
    imaginary: bool
    truncation: Truncation

    @classmethod
    def of(cls, h: Any, state: Any, time: Any, steps: Any, imaginary: Any, truncation: Truncation) -> Self:
        """Check a user's arguments."""
        require_state(state, "state")
        chain = Chain.of(h, state.sites if isinstance(h, OperatorSum) else len(state.tensors))
        require_fit(state.tensors, chain.sites, state.tensors[-1].inputs[0], "`state`")
        steps, imaginary = whole_number(steps, "steps"), flag(imaginary, "imaginary")
        span = real_number(time, "time") / steps
        if not imaginary and abs(span) * chain.scale > _LONGEST_STEP:
            raise Error(
                f"a step of {span:.3g} is too large for this Hamiltonian", "take more `steps`, or less `time`"
            )
        return cls(chain, state, steps, span, imaginary, truncation)

    def run(self, solver: str, step: Step, checkpoint: PathLike | None, options: Mapping[str, Any]) -> MPS:
        """The state after all steps, without its energy."""
        problem = {"h": self.chain.record(), "state": self.start, "time / steps": self.span}
        problem |= {"imaginary": self.imaginary, **options, **vars(self.truncation)}
        with Checkpoint(checkpoint, solver, problem) as saved:
            done, state = saved.restore(self._restored) or (0, self.start)
            with progress(solver, self.steps - done) as advance:
                for count in range(done + 1, self.steps + 1):
                    tensors, discarded = step(state.tensors)
                    state = MPS(tensors, discarded_weight=state.discarded_weight + discarded)
                    saved.offer({"steps": count, "state": state})
                    advance(f"discarded {state.discarded_weight:.1e}")
        return replace(state, amplitude=self.start.amplitude)

    def _restored(self, stored: Any) -> tuple[int, MPS]:
        require_state(stored["state"], "state")
        require_fit(stored["state"].tensors, self.chain.sites, self.start.tensors[-1].inputs[0], "its state")
        if (done := whole_number(stored["steps"], "steps")) > self.steps:
            raise Error(f"it has taken {done} steps, and only {self.steps} are asked for")
        return done, stored["state"]
