"""`dmrg`: the ground state of a chain, and those above it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from tndsl.algorithms.mps.runs import Run, Solver
from tndsl.algorithms.mps.sectors import Sector, total_charge
from tndsl.algorithms.mps.state import MPS, require_state
from tndsl.algorithms.mps.sweeping import Position, Sweeper
from tndsl.algorithms.mps.validation import require_fit
from tndsl.algorithms.mps.window import MixedForm
from tndsl.algorithms.truncation import CUTOFF, Truncation
from tndsl.operators.arguments import real_number, whole_number
from tndsl.operators.chain import Chain
from tndsl.operators.legs import line
from tndsl.operators.mpo import MPO
from tndsl.operators.sums import OperatorSum
from tndsl.storage.checkpoint import Checkpoint
from tndsl.storage.disk import PathLike
from tndsl.support.threads import serial_blas
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


def dmrg(
    h: OperatorSum | Tensor | Sequence[Tensor],
    sites: int | Sequence[Space],
    max_dim: float,
    total: Any = None,
    *,
    periodic: bool = False,
    count: int = 1,
    sweeps: int = 40,
    tolerance: float = 1e-11,
    cutoff: float = CUTOFF,
    initial: MPS | None = None,
    attempts: int | None = None,
    seed: int = 0,
    checkpoint: PathLike | None = None,
) -> MPS:
    """Find the ground state of a chain by two-site DMRG with subspace expansion.

    Where the sweeps meet a bottleneck, a search at a small bond finds how the charge is best spread.

    Parameters
    ----------
    h : OperatorSum, Tensor or list of Tensor
        The Hamiltonian: a sum, the term on every run of neighbouring sites, or a list in which term i begins
        on site i.
    sites : int or list of Space
        The length of the chain. A list also gives the spaces of sites on which no term acts.
    max_dim : float
        The largest bond dimension Σ n_c d_c.
    total : charge, optional
        The charge of the whole chain. By default it is that of `initial`, or else the vacuum.
    periodic : bool
        Whether a term, or a list of terms, also joins the last site to the first.
    count : int
        How many of the lowest states to find, one after the other.
    sweeps : int
        The most sweeps for each state.
    tolerance : float
        The run has converged once a sweep changes the energy by less than this part of it, or its way
        back from the left end by less than half of that.
    cutoff : float
        Schmidt values up to this are dropped.
    initial : MPS, optional
        The state to start from.
    attempts : int, optional
        How many starts compete before the sweeps, `initial` being the first. By default up to four do, and
        only if there is an `initial` or a bottleneck. With 0 the sweeps follow their start wherever it leads.
    seed : int
        The seed of the random starts.
    checkpoint : str or path, optional
        A file in which the run is saved as it goes, and from which it resumes.

    Returns
    -------
    MPS
        The lowest state, with its `energy`, `variance` and whether it `converged`. Its `energies` and
        `states` list all `count`, or all that the sector has.

    Examples
    --------
    >>> state = tn.dmrg(tn.heisenberg(), 4, max_dim=10, total=0)
    >>> round(state.energy, 8), state.converged
    (-1.6160254, True)
    """
    chain, truncation = (
        Chain.of(h, sites, periodic),
        Truncation.of(real_number(max_dim, "max_dim", 1), cutoff),
    )
    count, seed = whole_number(count, "count"), whole_number(seed, "seed", 0)
    attempts = None if attempts is None else whole_number(attempts, "attempts", 0)
    sweeps, tolerance = whole_number(sweeps, "sweeps"), real_number(tolerance, "tolerance", 0)
    end = line(chain.symmetry, total_charge(chain.symmetry, total))
    sector = cache(lambda: Sector(chain.sites, *end.sectors))
    if initial is not None:
        require_state(initial, "initial")
        end = initial.tensors[-1].inputs[0] if total is None else end
        require_fit(initial.tensors, chain.sites, end, "`initial`")
    elif total is None:
        sector().warn_if_single("dmrg")

    problem = {"sites": len(chain.sites), "h": chain.record(), "periodic": periodic or None, "total": end}
    with serial_blas, Checkpoint(checkpoint, "dmrg", problem | vars(truncation)) as saved:
        run = saved.restore(lambda stored: Run.restored(stored, chain, end))
        solver = Solver(
            Sweeper(MPO.of(chain), truncation, sweeps, tolerance),
            sector,
            attempts,
            initial is not None,
            seed,
            saved,
        )
        first = (
            solver.first_position(0) if initial is None else Position(MixedForm.at_right_end(initial.tensors))
        )
        found = solver.solve(run or Run(first), count)
    lowest, *excited = sorted(found, key=lambda state: state.energy or 0.0)
    return replace(lowest, _excited=tuple(excited))
