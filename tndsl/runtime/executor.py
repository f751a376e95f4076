"""Run a program, and change to faster forms of it as they come to pay.

Each faster form takes time to prepare. That is spent only once the calls so far would have repaid it, so a
program that runs a few times, as in a DMRG sweep, pays nothing. All forms agree up to rounding.
"""

from collections.abc import Sequence
from contextlib import suppress
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.flattening import flattened
from tndsl.runtime.program import Program
from tndsl.runtime.runner import Runner, release_arenas
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.support.threads import get_threads

if TYPE_CHECKING:
    from tndsl.runtime.real_steps import PartlyRealRunner

HOT_CALLS = 40  # after which the Γ maps of small blocks are flattened
REAL_STEPS_SECONDS = 0.02  # of all its calls, after which a complex program's real steps are looked for
MIN_REAL_SAVING, REAL_BEATS_PIPELINES = 0.1, 0.35  # as parts of its time

# Looking for pipelines costs so many seconds in all, for each entry that a step writes, and for each group.
SEARCH, SEARCH_ENTRY, SEARCH_GROUP = 0.04, 3e-8, 4e-5
FEWEST_CALLS = 12  # before it; steps that look alike may still differ, and then each is searched
SEARCH_ARENAS = 4  # and it is allowed so many times the memory of the program's intermediates
PAYBACK = 1.0  # it starts when pipelines would have saved this many times that cost


class Executor:
    """Pipelines are looked for only if that takes at most `search_bytes` of memory."""

    def __init__(self, program: Program, search_bytes: float = inf) -> None:
        self.program = program
        self._may_search = _search_bytes(program) < search_bytes
        self._runner = Runner(program)
        self._calls = 0
        self._flat_key: object = None  # of the flattened program, in the cache
        self._flat_due: float = HOT_CALLS
        self._partly_real: dict[tuple[bool, ...], PartlyRealRunner] = {}
        self._pipelines: _Pipelines | None = None

    def run(self, operands: Sequence[int], real: Sequence[int] = ()) -> np.ndarray:
        """Compute all the results, in one array. The caller keeps the operands at these addresses alive.

        If some operands of a complex program are copies of real ones, `real` has the address of each
        original, and 0 for the others.
        """
        self._calls += 1
        runner = self._runner
        spent, mixed = self._calls * runner.seconds, None
        if real and spent >= REAL_STEPS_SECONDS:
            mixed = self._partly_real_runner(real)
        saving = mixed.seconds_saved / runner.seconds if mixed else 0.0
        is_hot = self._pipelines or spent >= PAYBACK * SEARCH
        if is_hot and self._may_search and saving < REAL_BEATS_PIPELINES:
            self._pipelines = self._pipelines or _Pipelines(self.program, self._calls - 1)
            if faster := self._pipelines.runner():
                return faster.run(operands)
            self._may_search = not self._pipelines.found_none
        if mixed and saving >= MIN_REAL_SAVING:
            return mixed.run([*operands, *real])
        if self._calls >= self._flat_due:
            runner = CACHE.get(self._flat_key) or self._flat_runner()
        return runner.run(operands)

    def _flat_runner(self) -> Runner:
        """Flatten the program into the cache. If it was there and has left, it must earn its place anew."""
        if self._flat_key is not None:
            self._flat_key, self._flat_due = None, self._calls + HOT_CALLS
            return self._runner
        flat = flattened(self.program)
        if flat is self.program:
            self._flat_due = inf
            return self._runner
        self._flat_key = key = object()
        return CACHE.put(key, Runner(flat), flat.steps.nbytes + flat.links.nbytes + flat.coefficients.nbytes)

    def _partly_real_runner(self, real: Sequence[int]) -> "PartlyRealRunner":
        """Only the newest is kept, since a caller rarely changes which of its operands are real."""
        which = tuple(map(bool, real))
        if (runner := self._partly_real.get(which)) is None:
            from tndsl.runtime.real_steps import PartlyRealRunner

            runner = PartlyRealRunner(self.program, which)
            self._partly_real = {which: runner}
        return runner


class _Pipelines:
    """The pipelines of one program, for each number of threads.

    They lie in the cache, which bounds their memory. If they leave it, they must be earned anew.
    """

    def __init__(self, program: Program, plain_calls: int) -> None:
        self.program = program
        self.plain_calls = plain_calls  # since the last search
        self.due = calls_to_repay_pipelines(program)
        self.key = object()
        self.found_none = False

    def runner(self) -> Runner | None:
        """The runner for this call, or None if it is to be a plain one."""
        threads = get_threads()
        runner = CACHE.get((self.key, threads))
        if runner is None and self.plain_calls >= self.due:
            due, self.due = self.due, inf  # which holds other callers back meanwhile
            if program := pipelined(self.program, threads):
                runner = CACHE.put((self.key, threads), Runner(program), program.nbytes)
                self.plain_calls, self.due = 0, due
            else:
                self.found_none = True
        if runner is None:
            self.plain_calls += 1
        return runner


def pipelined(program: Program, threads: int) -> Program | None:
    """The program with pipelines, or None if none pays or there is no room to search."""
    from tndsl.runtime.pipelines.assembly import with_pipelines

    release_arenas()  # which makes room for the addresses of all entries
    with suppress(MemoryError, Error):
        require_memory(_search_bytes(program), "the search")
        if (found := with_pipelines(program, threads)) is not program:
            return found
    return None


def calls_to_repay_pipelines(program: Program) -> float:
    """Pipelines save about 1.5 times the time of the Γ maps, but rarely more than half of the whole.

    Steps that are alike, as those of a contraction in equal slices are, share one search.
    """
    steps, is_gamma = program.steps, program.steps[:, p.KIND] == p.GAMMA
    saving = min(1.5 * program.seconds[is_gamma].sum(), 0.5 * program.seconds.sum())
    entries, groups = program.buffers[steps[:, p.TARGET], p.SIZE], is_gamma * steps[:, p.COUNT]
    cost = SEARCH + sum(set((SEARCH_ENTRY * entries + SEARCH_GROUP * groups).tolist()))
    return PAYBACK * max(cost / saving, FEWEST_CALLS) if saving else inf


def _search_bytes(program: Program) -> float:
    return (SEARCH_ARENAS * program.arena_size + program.results_size) * program.coefficients.itemsize
