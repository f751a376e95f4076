"""The arguments that steer a run, and the steps that they allow each stage."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from tndsl.algorithms.mera.optimisers import OPTIMISERS
from tndsl.operators.arguments import real_number, whole_number
from tndsl.support.errors import Error

SWEEPS = 10  # SVD sweeps open a stage, since they also move the states that have no weight yet
SHORT_STAGE, TRIAL_STAGE = 100, 30  # steps of a small stage, and of one that is about to be cut


@dataclass(frozen=True)
class Settings:
    iterations: int
    tolerance: float
    optimiser: str
    seed: int
    attempts: int
    layer_tolerance: float | None = None  # None adds no layers

    @staticmethod
    def checked(
        iterations: Any, tolerance: Any, optimiser: Any, optimizer: Any, seed: Any, attempts: Any
    ) -> "Settings":
        return Settings(
            whole_number(iterations, "iterations", 0),
            real_number(tolerance, "tolerance", 0),
            _optimiser_named(optimiser, optimizer),
            whole_number(seed, "seed", 0),
            whole_number(attempts, "attempts"),
        )

    def steps(self, scale: float) -> int:
        """The most steps of a stage whose bond is this part of the final one."""
        if scale == 1:
            return self.iterations
        if scale > 1:
            return min(self.iterations, TRIAL_STAGE)
        return min(self.iterations, max(SHORT_STAGE, int(self.iterations * scale**2)))

    def sweeps(self, scale: float) -> int:
        return min(SWEEPS, self.steps(scale) // 4)


def _optimiser_named(optimiser: Any, optimizer: Any) -> str:
    """The argument has a British and an American spelling."""
    if optimiser is not None and optimizer is not None:
        raise Error("`optimiser` and `optimizer` are one argument, and it is given twice")
    argument, name = ("optimiser", optimiser) if optimizer is None else ("optimizer", optimizer)
    if name is None:
        return "lbfgs"
    if not isinstance(name, str) or name not in OPTIMISERS:
        hints = [
            f"did you mean `{near}`?" for near in get_close_matches(str(name)[:100].lower(), OPTIMISERS, 1)
        ]
        raise Error(f'`{argument}` is "lbfgs" or "svd", not {name!r:.40}', *hints)
    return name
