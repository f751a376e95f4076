"""The sweeps of two-site DMRG, one step at a time, so that a run can stop and resume anywhere."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from tndsl.algorithms.mps.bottlenecks import Bottlenecks
from tndsl.algorithms.mps.expansion import with_reached_states
from tndsl.algorithms.mps.window import MixedForm, Window
from tndsl.algorithms.truncation import Truncation
from tndsl.linalg.lanczos import lanczos
from tndsl.operators.arguments import require_finite
from tndsl.operators.mpo import MPO
from tndsl.tensor.tensor import Tensor

NEGLIGIBLE = 1e-3  # of the tolerance: what all the steps of a sweep together may leave ungained
PRODUCTS = 40  # with the Hamiltonian in one step, at most

# A random start first goes to the right end. That pass and the next five keep only a part of `max_dim`; they
# are listed from the last to the first. All but the last take few products, as the chain is still far off.
RAMP = (1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 16, 1 / 16)
RAMP_PRODUCTS = 6
LEAST_RAMP_BOND = 24


@dataclass(frozen=True)
class Position:
    """All that a run needs to go on. A sweep takes the window to the left end and then to the right end."""

    state: MixedForm
    rightwards: bool = False  # the direction of the last step
    history: tuple[float, ...] = ()
    discarded_weight: float = 0.0
    unchecked: int = 0  # how many sweeps of the history came before the search, and so prove nothing
    has_bottleneck: bool = False  # whether the last way to the right met one
    ramp: int = 0  # how many passes of the ramp are left, the present one included
    halfway: float | None = None  # the energy at the left end, in the newest sweep that got there

    @classmethod
    def of_random(cls, state: MixedForm) -> "Position":
        return cls(state, rightwards=True, ramp=len(RAMP))

    @property
    def is_between_sweeps(self) -> bool:
        return self.rightwards and not self.state.right and self.ramp < len(RAMP)

    def __str__(self) -> str:
        sweep = f"sweep {len(self.history) + 1}"
        return f"{sweep}, E = {self.history[-1]:.12g}" if self.history else sweep


@dataclass(frozen=True)
class Sweeper:
    mpo: MPO
    truncation: Truncation
    sweeps: int
    tolerance: float

    def has_converged(self, at: Position) -> bool:
        """Whether the last sweep, which was free to leave the present bases, left the energy as it was.

        Its way back is the part that has the spare states, so it is enough that this gained half as much.
        """
        if at.ramp or len(at.history) <= max(at.unchecked, 1):
            return False
        before, after = at.history[-2:]
        allowed = self.tolerance * max(abs(after), self.mpo.unit)
        return abs(after - before) <= allowed or (
            at.halfway is not None and abs(after - at.halfway) <= allowed / 2
        )

    def is_finished(self, at: Position) -> bool:
        return at.is_between_sweeps and (len(at.history) >= self.sweeps or self.has_converged(at))

    def steps(self, at: Position, lower: Sequence[Sequence[Tensor]]) -> Iterator[Position]:
        """The position after each step, until the run is finished. `lower` are states to avoid."""
        window = Window(self.mpo, at.state, lower)
        while not self.is_finished(at):
            at = self._step(window, at)
            yield at

    def _step(self, window: Window, at: Position) -> Position:
        """Move the window by a site, turning at an end, and lower the energy there."""
        if not window.can_move(at.rightwards):
            ramp = max(at.ramp - 1, 0)
            at = replace(
                at, rightwards=not at.rightwards, discarded_weight=0.0, has_bottleneck=False, ramp=ramp
            )
        if window.can_move(at.rightwards):  # which it cannot in a chain of two sites
            at = self._move(window, at)
        size = max(abs(at.history[-1]) / self.mpo.unit, 1) if at.history else 1
        negligible = NEGLIGIBLE * self.tolerance * size / len(self.mpo.columns)
        products = RAMP_PRODUCTS if at.ramp > 1 else PRODUCTS
        _, window.centre = lanczos(window.objective(), window.centre, products, negligible)
        at = replace(at, state=window.state)
        if window.can_move(at.rightwards):
            return at
        u, values, v = split = self.truncation.split(window.centre)
        require_finite(energy := window.mean_energy(u @ values @ v) * self.mpo.unit, "the energy")
        if not at.is_between_sweeps:
            return replace(at, halfway=energy)
        discarded = at.discarded_weight + split.discarded_weight
        return replace(at, history=(*at.history, energy), discarded_weight=discarded)

    def _move(self, window: Window, at: Position) -> Position:
        """The way to the left leaves spare states behind, which the way back uses.

        That leaves none, so a sweep ends with every bond within `max_dim`.
        """
        truncation = self.truncation
        if at.ramp and (full := truncation.max_dim):
            truncation = replace(
                truncation, max_dim=max(RAMP[at.ramp - 1] * full, min(LEAST_RAMP_BOND, full))
            )
        expansion = None if at.rightwards else partial(with_reached_states, max_dim=truncation.max_dim)
        split = window.move(at.rightwards, truncation, expansion)
        if at.rightwards and at.history and not at.has_bottleneck:
            at = replace(
                at, has_bottleneck=self._bottlenecks.shown_by(split, len(window.left.isometries) - 1)
            )
        return replace(at, discarded_weight=at.discarded_weight + split.discarded_weight)

    @cached_property
    def _bottlenecks(self) -> Bottlenecks:
        return Bottlenecks(self.mpo)
