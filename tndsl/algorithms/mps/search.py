"""The start of DMRG: a search at a small bond for the right spread of the charges.

Sweeps move a charge by tunnelling, so they stall wherever the chain nearly falls apart: at a barrier, under
strong disorder, or at a site that the Hamiltonian leaves alone. Here each bond also keeps the lowest states
of the part on either side, for its own charges and the neighbouring ones. At every step the window then
tries a rival made of those states, and jumps to it if it lies lower. Several starts compete on top of that.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tndsl.algorithms.mps.expansion import low_states, with_low_states, with_reached_states
from tndsl.algorithms.mps.truncation import Truncation
from tndsl.algorithms.mps.window import Half, MixedForm, Window
from tndsl.linalg.lanczos import lanczos
from tndsl.operators.chain import Chain
from tndsl.operators.mpo import MPO
from tndsl.support.progress import progress
from tndsl.symmetry.base import Charge
from tndsl.tensor.space import fused
from tndsl.tensor.tensor import Tensor

SMALLEST_BOND = 16
LOW_STATES = 16  # on a bond, shared among its charges
LIKELY = 1e-2  # the weight of a charge whose neighbours get low states
MAX_SWEEPS = 8
RESOLUTION = 1e-9  # energies that differ by less are the same, in the unit of the MPO
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True)
class Candidate:
    state: MixedForm
    energy: float
    uncertainty: float  # by how much further sweeps or another truncation might lower the energy

    def beats(self, other: "Candidate") -> bool:
        return self.energy < other.energy - other.uncertainty


def default_attempts(chain: Chain) -> int:
    return 2


def search(mpo: MPO, starts: Iterable[MixedForm], lower: Sequence[Sequence[Tensor]], seed: int) -> MixedForm:
    """The best state that the starts lead to. Of equally good ones it is that of the first start."""
    searcher = _Searcher(mpo, lower, np.random.default_rng(seed))
    best = None
    with progress("dmrg, trying starts") as advance:
        for start in starts:
            found = searcher.relax(start, advance)
            if best is None or found.beats(best):
                best = found
    assert best is not None
    return best.state


class _Searcher:
    def __init__(self, mpo: MPO, lower: Sequence[Sequence[Tensor]], generator: np.random.Generator) -> None:
        self._mpo, self._lower, self._generator = mpo, lower, generator
        sites = dict.fromkeys(mpo.sites)
        self._symmetry = mpo.sites[0].symmetry
        self._moves = {charge for site in sites for charge in fused(site, site.dual).sectors}
        self._bond = max(SMALLEST_BOND, 2 * max(site.dim for site in sites))

    def relax(self, start: MixedForm, advance) -> Candidate:
        window = Window(self._mpo, start, self._lower)
        energy = start.centre.inner(window.objective()(start.centre)).real
        if max((a.inputs[0].dim for a in (*start.left, *start.right)), default=0) > 4 * self._bond:
            return Candidate(start, energy, RESOLUTION)  # a user's state, which so small a bond would spoil
        truncation = Truncation(self._bond)
        for sweep in range(MAX_SWEEPS):
            before, discarded, jumped = energy, 0.0, False
            for rightwards, moves in self._steps(window):
                if moves:
                    discarded += window.move(rightwards, truncation, self._expanded)
                objective = window.objective()
                energy, window.centre = lanczos(objective, window.centre, negligible=_NEGLIGIBLE)
                if (sweep or rightwards) and (rival := self._rival(window)):
                    value, rival = lanczos(objective, rival, negligible=_NEGLIGIBLE)
                    if value < energy - RESOLUTION:
                        jumped |= abs(rival.inner(window.centre)) < 0.7
                        energy, window.centre = value, rival
                advance(f"E = {energy * self._mpo.unit:.8g}")
            blur = RESOLUTION + 10 * discarded
            if sweep and not jumped and before - energy <= blur:
                break
        return Candidate(window.state, energy, blur + abs(before - energy))

    @staticmethod
    def _steps(window: Window) -> Iterator[tuple[bool, bool]]:
        if len(window.mpo.columns) == 2:
            yield True, False
        for rightwards in False, True:
            while window.can_move(rightwards):
                yield rightwards, True

    def _expanded(self, half: Half, u: Tensor, values: Tensor) -> Tensor:
        symmetry = self._symmetry
        weights = {c: symmetry.dim(c) * np.vdot(s, s) for c, s in values.blocks.items()}
        likely = [c for c, weight in weights.items() if weight >= min(LIKELY, max(weights.values()))]
        charges: set[Charge] = {c for a in likely for move in self._moves for c in symmetry.fuse(a, move)}
        basis = with_low_states(half, u, charges, max(2, LOW_STATES // len(charges)))
        return with_reached_states(half, basis, values, self._bond)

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
