"""A search at a small bond for the right spread of the charges, which frees DMRG from its traps.

Sweeps move a charge by tunnelling, so they stall wherever the chain nearly falls apart: at a barrier, under
strong disorder, or at a site that the Hamiltonian leaves alone. If the sweeps show such a bottleneck,
several starts compete, and the best of them is probed. Each bond then also keeps the lowest states of the
part on either side, for its own charges and the neighbouring ones. At every step the window tries a rival
made of those states, and jumps to it if it lies lower.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tndsl.algorithms.mps.bottlenecks import Bottlenecks, likely_charges, moves_of
from tndsl.algorithms.mps.expansion import low_states, with_low_states, with_reached_states
from tndsl.algorithms.mps.state import MPS
from tndsl.algorithms.mps.window import Half, MixedForm, Window
from tndsl.algorithms.truncation import Truncation
from tndsl.linalg.eigensolver import eigs
from tndsl.linalg.lanczos import lanczos
from tndsl.operators.mpo import MPO
from tndsl.support.errors import Error
from tndsl.support.progress import progress
from tndsl.tensor.space import fused
from tndsl.tensor.tensor import Tensor

EXACT_BOND = 100  # multiplets: a chain whose states all fit needs no search, and is solved at once
SMALLEST_BOND = 16
LOW_STATES = 16  # on a bond, shared among its charges
WITNESSES = 3  # starts that must agree; among them are an even one and a sorted one
MAX_PLAIN_SWEEPS, MAX_PROBING_SWEEPS = 4, 12
RESOLUTION = 1e-11  # energies that differ by less are the same, in the unit of the MPO


@dataclass(frozen=True)
class Contender:
    state: MixedForm
    energy: float
    blur: float  # by how much the truncation may have raised the energy
    gain: float = 0.0  # of the last sweep
    has_bottleneck: bool = False

    def beats(self, other: "Contender") -> bool:
        return self.energy < other.energy - other.blur


class TrapSearch:
    """`lower` are states to avoid."""

    def __init__(self, mpo: MPO, lower: Sequence[Sequence[Tensor]], seed: int) -> None:
        self._mpo, self._lower, self._generator = mpo, lower, np.random.default_rng([seed, len(lower)])
        self._moves, self._bottlenecks = moves_of(mpo.sites), Bottlenecks(mpo)
        self._bond = max(SMALLEST_BOND, 2 * max(site.dim for site in mpo.sites))

    def exact(self, whole: MixedForm, given: MixedForm | None) -> MixedForm | None:
        """The lowest state, from bases that drop nothing; None if the eigensolver cannot find it.

        Where that level is degenerate, it is the state that `given` leads to.
        """
        window = Window(self._mpo, whole, self._lower)
        # A new vector for each state, or the partners of a degenerate level would be out of reach.
        guess = Tensor.random(whole.centre.outputs, whole.centre.inputs, self._generator)
        try:
            (energy,), (window.centre,) = eigs(window.objective(), guess, 1, "lowest", hermitian=True)
        except Error:
            return None
        if given is not None and (found := self._relaxed(given)).energy <= energy + RESOLUTION:
            return found.state
        return window.state

    def best_of(self, starts: Iterable[MixedForm], fewest: int, is_suspect: bool) -> MixedForm:
        """The lowest state that the starts lead to. Of equally good ones it is the earliest.

        Beyond the `fewest`, starts are tried only if the chain `is_suspect`, or turns out to be.
        """
        given, found = [], []
        for tried, start in enumerate(starts, 1):
            contender = self._relaxed(start)
            if contender.state is start:
                given.append(contender)
            else:
                found.append(contender)
                is_suspect = is_suspect or contender.has_bottleneck
            if tried >= max(fewest, WITNESSES) and self._mpo.is_uniform and _agree(given + found):
                is_suspect = False  # such a chain has no wells, so starts that end in one state met no trap
            if tried >= fewest and not is_suspect:
                break
        if is_suspect and found:
            found = [self._probed(_best(found))]
        return _best(given + found).state

    def _relaxed(self, start: MixedForm) -> Contender:
        """After a few plain sweeps. A state whose bond is large stays as it is, since they would spoil it."""
        window = Window(self._mpo, start, self._lower)
        found = Contender(start, start.centre.inner(window.objective()(start.centre)).real, RESOLUTION)
        if any(a.inputs[0].dim > 8 * self._bond for a in (*start.left, *start.right)):
            return found
        found = self._sweep(window, found)
        for _ in range(MAX_PLAIN_SWEEPS - 1):
            found = self._sweep(window, found)
            if found.gain <= 100 * found.blur:
                break
        return found

    def _probed(self, found: Contender) -> Contender:
        """After sweeps with rivals, until one gains nothing."""
        window = Window(self._mpo, found.state, self._lower)
        found = self._sweep(window, found, probing=True)
        for _ in range(MAX_PROBING_SWEEPS):
            found = self._sweep(window, found, probing=True)
            if found.gain <= found.blur:
                break
        return found

    def _sweep(self, window: Window, before: Contender, probing: bool = False) -> Contender:
        energy, discarded, is_stuck, truncation = before.energy, 0.0, False, Truncation(self._bond)
        with progress("dmrg, probing for traps" if probing else "dmrg, trying a start") as advance:
            for rightwards in _directions(window):
                if window.can_move(rightwards):
                    expansion = self._with_all_spares if probing else self._with_reached_states
                    split = window.move(rightwards, truncation, expansion)
                    if rightwards:
                        discarded += split.discarded_weight
                        is_stuck = is_stuck or self._bottlenecks.shown_by(
                            split, len(window.left.isometries) - 1
                        )
                objective = window.objective()
                energy, window.centre = lanczos(objective, window.centre, negligible=1e-3 * RESOLUTION)
                if probing and (rival := self._rival(window)):
                    value, rival = _chase(objective, rival, energy)
                    if value < energy - RESOLUTION:
                        energy, window.centre = value, rival
                advance(f"E = {energy * self._mpo.unit:.8g}")
        return Contender(window.state, energy, RESOLUTION + 10 * discarded, before.energy - energy, is_stuck)

    def _with_reached_states(self, half: Half, u: Tensor, values: Tensor) -> Tensor:
        return with_reached_states(half, u, values, self._bond)

    def _with_all_spares(self, half: Half, u: Tensor, values: Tensor) -> Tensor:
        fuse = u.symmetry.fuse
        charges = {c for a in likely_charges(values) for move in self._moves for c in fuse(a, move)}
        basis = with_low_states(half, u, charges, max(2, LOW_STATES // len(charges)))
        return self._with_reached_states(half, basis, values)

    def _rival(self, window: Window) -> Tensor | None:
        """A random sum of products of the lowest states of both halves, orthogonal to the present state."""
        x = window.centre
        right = fused(*x.inputs).sectors
        charges = [charge for charge in fused(*x.outputs).sectors if charge in right]
        count = max(2, 6 // len(charges))
        a, b = low_states(window.left, charges, count), low_states(window.right, charges, count)
        rival = a @ Tensor.random(a.inputs, b.inputs, self._generator) @ b.adjoint()
        rival -= x * x.inner(rival)
        return rival if rival.norm() > 1e-6 else None


def _agree(contenders: Sequence[Contender]) -> bool:
    """Equal energies would not do: a domain has the same energy anywhere but at the ends."""
    first, *others = (MPS(contender.state.tensors(Truncation())) for contender in contenders)
    return all(abs(first.overlap(other)) > 0.99 for other in others)


def _best(contenders: Sequence[Contender]) -> Contender:
    return reduce(lambda best, other: other if other.beats(best) else best, contenders)


def _chase(objective: Callable[[Tensor], Tensor], rival: Tensor, energy: float) -> tuple[float, Tensor]:
    """Lower a rival for as long as it closes in on `energy` quickly."""
    behind = np.inf
    while True:
        value, rival = lanczos(objective, rival, negligible=1e-3 * RESOLUTION)
        if not RESOLUTION < value - energy < 0.5 * behind:
            return value, rival
        behind = value - energy


def _directions(window: Window) -> Iterator[bool]:
    """Whether each step of a sweep goes to the right. A chain of two sites takes one step, on the spot."""
    if len(window.mpo.columns) == 2:
        yield True
    for rightwards in False, True:
        while window.can_move(rightwards):
            yield rightwards
