"""Time evolution by the two-site time-dependent variational principle.

Each window is evolved forward, and the site that it shares with the next one backward (Haegeman et al.,
Phys. Rev. B 94, 165116). That sees only the part of H|ψ⟩ which the bases hold, so where terms reach past a
window the bases first get spare states.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tndsl.algorithms.mps.evolution import Evolution
from tndsl.algorithms.mps.expansion import with_reached_states
from tndsl.algorithms.mps.state import MPS
from tndsl.algorithms.mps.window import Half, MixedForm, Window
from tndsl.algorithms.truncation import CUTOFF, Truncation
from tndsl.linalg.exponential import evolve
from tndsl.operators.arguments import require_finite
from tndsl.operators.mpo import MPO
from tndsl.operators.sums import OperatorSum
from tndsl.storage.disk import PathLike
from tndsl.support.errors import Error
from tndsl.support.threads import serial_blas
from tndsl.tensor.tensor import Tensor


def tdvp(
    h: OperatorSum | Tensor | Sequence[Tensor],
    state: MPS,
    time: float,
    steps: int,
    max_dim: float,
    *,
    imaginary: bool = False,
    cutoff: float = CUTOFF,
    checkpoint: PathLike | None = None,
) -> MPS:
    """Evolve a state in real or imaginary time under any sum of operators. Its bonds grow as needed.

    The error is of second order in `time / steps`, and far smaller once the bonds have grown.

    Parameters
    ----------
    h : OperatorSum, Tensor or list of Tensor
        The Hamiltonian, as for `dmrg`.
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
    cutoff : float
        Schmidt values up to this are dropped.
    checkpoint : str or path, optional
        A file in which the run is saved as it goes, and from which it resumes.

    Returns
    -------
    MPS
        The evolved state, scaled to norm 1, with its `energy` and `variance`. It keeps its phase.

    Examples
    --------
    >>> h = tn.heisenberg()
    >>> pairs = tn.product_state(tn.Tensor.from_blocks(h.outputs, [], {0: [[1]]}), 4)
    >>> round(tn.tdvp(h, pairs, time=1, steps=2, max_dim=10).energy, 8)
    -1.5
    """
    run = Evolution.of(h, state, time, steps, imaginary, Truncation.of(max_dim, cutoff))
    with serial_blas:
        mpo = MPO.of(run.chain)
        half = run.span * mpo.unit / 2
        stepper = _Stepper(mpo, run.truncation, -half if run.imaginary else -1j * half)
        found = run.run("tdvp", stepper.step, checkpoint, {})
        window = Window(mpo, MixedForm.at_right_end(found.tensors))
        require_finite(energy := window.mean_energy(window.centre) * mpo.unit, "the energy")
    return replace(found, energy=energy, _hamiltonian=mpo.pieces)


@dataclass(frozen=True)
class _Stepper:
    mpo: MPO
    truncation: Truncation
    exponent: float | complex  # times the Hamiltonian, for half a step

    def step(self, tensors: tuple[Tensor, ...]) -> tuple[tuple[Tensor, ...], float]:
        """Half a step on the way to the left, and half on the way back, which leaves no spare states."""
        window = Window(self.mpo, MixedForm.at_right_end(tensors))
        if any(column.is_passed for column in self.mpo.columns):
            for rightwards in False, True:
                while window.can_move(rightwards):
                    window.move(rightwards, Truncation(None, 0), self._expanded if rightwards else None)
        discarded = 0.0
        for rightwards in False, True:
            self._forward(window)
            while window.can_move(rightwards):
                expansion = None if rightwards else self._expanded
                split = window.move(rightwards, self.truncation, expansion, self._backward(rightwards))
                discarded += split.discarded_weight
                self._forward(window)
        discarded += self.truncation.split(window.centre).discarded_weight
        return window.state.tensors(self.truncation), discarded

    def _forward(self, window: Window) -> None:
        window.centre = _evolved(window.hamiltonian(), window.centre, self.exponent)

    def _backward(self, rightwards: bool) -> Callable[[Callable[[Tensor], Tensor], Tensor], Tensor]:
        """A step to the left works in the mirror image, on the adjoint of the state."""
        exponent = -self.exponent if rightwards else -self.exponent.conjugate()
        return lambda h, a: _evolved(h, a, exponent)

    def _expanded(self, half: Half, u: Tensor, values: Tensor) -> Tensor:
        return with_reached_states(half, u, values, self.truncation.max_dim)


def _evolved(h: Callable[[Tensor], Tensor], x: Tensor, exponent: float | complex) -> Tensor:
    """exp(exponent h) x, scaled to norm 1. In imaginary time the mean is taken out, lest it overflow."""
    if isinstance(exponent, complex):
        x = evolve(h, x, exponent)
    else:
        mean = x.inner(h(x)).real / x.norm() ** 2
        try:
            x = evolve(lambda y: h(y) - mean * y, x, exponent)
        except Error:
            raise Error(
                "the step of imaginary time is too long for this Hamiltonian",
                "take more `steps`, or less `time`",
            ) from None
    return x / x.norm()
