"""The sweeps of two-site DMRG, one step at a time, so that a run can stop and resume anywhere."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tndsl.algorithms.mps.bottlenecks import Bottlenecks
from tndsl.algorithms.mps.expansion import with_reached_states
from tndsl.algorithms.mps.truncation import Truncation
from tndsl.algorithms.mps.window import Half, MixedForm, Window
from tndsl.linalg.lanczos import lanczos
from tndsl.operators.arguments import require_finite
from tndsl.operators.mpo import MPO
from tndsl.tensor.tensor import Tensor

NEGLIGIBLE = 1e-3  # of the tolerance: what all the steps of a sweep together may leave ungained


@dataclass(frozen=True)
class Position:
    """All that a run needs to go on. A sweep takes the window to the left end and then to the right end."""

    state: MixedForm
    rightwards: bool = False  # the direction of the last step
    history: tuple[float, ...] = ()
    discarded_weight: float = 0.0
    unchecked: int = 0  # how many sweeps of the history came before the search, and so prove nothing
    has_bottleneck: bool = False  # whether the last way to the right met one

    def __str__(self) -> str:
        sweep = f"sweep {len(self.history) + 1}"
        return f"{sweep}, E = {self.history[-1]:.12g}" if self.history else sweep

    @property
    def is_between_sweeps(self) -> bool:
        return self.rightwards and not self.state.right


@dataclass(frozen=True)
class Sweeper:
    mpo: MPO
    truncation: Truncation
    sweeps: int
    tolerance: float

    def has_converged(self, at: Position) -> bool:
        """Whether the last sweep, which was free to leave the present bases, left the energy as it was."""
        if len(at.history) <= max(at.unchecked, 1):
            return False
        before, after = at.history[-2:]
        return abs(after - before) <= self.tolerance * max(abs(after), self.mpo.unit)

    def is_finished(self, at: Position) -> bool:
        return at.is_between_sweeps and (len(at.history) >= self.sweeps or self.has_converged(at))

    def steps(self, at: Position, lower: Sequence[Sequence[Tensor]]) -> Iterator[Position]:
        """The position after each step, until the run is finished. `lower` are states to avoid."""
        window = Window(self.mpo, at.state, lower)
        while not self.is_finished(at):
            at = self._step(window, at)
            yield at

    def _step(self, window: Window, at: Position) -> Position:
        """Move the window by a site, turning at an end, and lower the energy there.

        The way to the left leaves spare states behind. The way back uses them and leaves none, so a sweep
        ends with every bond within `max_dim`.
        """
        rightwards = window.can_move(True) if at.rightwards else not window.can_move(False)
        if at.is_between_sweeps or rightwards != at.rightwards:
            at = replace(at, rightwards=rightwards, discarded_weight=0.0, has_bottleneck=False)
        discarded, has_bottleneck = at.discarded_weight, at.has_bottleneck
        if window.can_move(rightwards):
            split = window.move(rightwards, self.truncation, None if rightwards else self._expanded)
            discarded += split.discarded_weight
            if rightwards and at.history and not has_bottleneck:
                has_bottleneck = self._bottlenecks.shown_by(split, len(window.left.isometries) - 1)
        size = max(abs(at.history[-1]) / self.mpo.unit, 1) if at.history else 1
        negligible = NEGLIGIBLE * self.tolerance * size / len(self.mpo.columns)
        _, window.centre = lanczos(window.objective(), window.centre, negligible=negligible)
        at = replace(at, state=window.state, discarded_weight=discarded, has_bottleneck=has_bottleneck)
        if len(self.mpo.columns) == 2:
            at = replace(at, rightwards=True)
        if not at.is_between_sweeps:
            return at
        u, values, v = found = self.truncation.split(window.centre)
        require_finite(energy := window.mean_energy(u @ values @ v) * self.mpo.unit, "the energy")
        return replace(at, history=(*at.history, energy), discarded_weight=discarded + found.discarded_weight)

    @cached_property
    def _bottlenecks(self) -> Bottlenecks:
        return Bottlenecks(self.mpo)

    def _expanded(self, half: Half, u: Tensor, values: Tensor) -> Tensor:
        return with_reached_states(half, u, values, self.truncation.max_dim)
