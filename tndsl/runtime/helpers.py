"""Keep the crew's threads at hand between compiled jobs. Importing this loads Numba.

Waking a thread takes up to a third of a millisecond, which is longer than most contractions of a sweep. So a
helper stays awake for a few milliseconds after each job. Where other processes need the cores that would be
waste, which shows in jobs that no helper reaches. Then the helpers sleep at once, and only long jobs wake
them. None of this changes a result: a job is cut into the same parts whoever does them.
"""

import os
from contextlib import suppress
from typing import Any

import numpy as np

from tndsl.runtime.kernels.relay import AWAKE, PATIENCE, YIELD_ADDRESS, lead, serve
from tndsl.support.threads import crew

IDLE_YIELDS = 1000  # of a helper that stays awake; they are about 5 µs apart
LONG_SECONDS = 5e-3  # of a job that a helper reaches even if it must wait for a core
MAX_TRUST = 100  # each job that a helper reaches adds 1 to the trust,
MISS = 2  # and each other takes away this much
PROBATION = 20  # the trust after a rest
# Seconds of jobs for which helpers rest, once it is gone. They double until it is whole again.
SHORTEST_REST, LONGEST_REST = 0.05, 1.0


class Helpers:
    def __init__(self) -> None:
        self._board = np.zeros(AWAKE + 1, np.int64)
        self._trust = MAX_TRUST
        self._crowded = 0.0  # for so many more seconds of jobs
        self._rest = SHORTEST_REST
        crew.recall = self._recall

    def run(self, kernel: Any, values: tuple[Any, ...], threads: int, seconds: float) -> None:
        """Do a job (see `kernels/relay.py`) that would take one thread so many seconds."""
        if threads == 1:
            lead(self._board, kernel.address, values, 1, YIELD_ADDRESS)
            return
        crew.callers.append(None)
        try:
            if len(crew.callers) > 1 or not self._summon(threads, seconds):
                threads = 1
            came = lead(self._board, kernel.address, values, threads, YIELD_ADDRESS)
            if threads > 1 and not self._crowded:
                self._trust = min(self._trust + 1, MAX_TRUST) if came else self._trust - MISS
                if self._trust == MAX_TRUST:
                    self._rest = SHORTEST_REST
        finally:
            crew.callers.pop()

    def run_nested(
        self, kernel: Any, values: tuple[Any, ...], threads: int, seconds: float, is_alone: bool
    ) -> None:
        """Do a job that may lead jobs of its own. It gets a board, its threads and YIELD_ADDRESS first.

        If it `is_alone`, the helpers stay out of it, and wait for those jobs.
        """
        if not is_alone:
            self.run(kernel, (0, 1, 0, *values), threads, seconds)
            return
        crew.callers.append(None)
        try:
            if len(crew.callers) > 1 or not self._summon(threads, seconds):
                threads = 1
            board = self._board
            lead(board, kernel.address, (board.ctypes.data, threads, YIELD_ADDRESS, *values), 1, 0)
        finally:
            crew.callers.pop()

    def _summon(self, threads: int, seconds: float) -> bool:
        """Wake the helpers that sleep, unless the job is to be done alone."""
        if len(self._board) < AWAKE + threads:
            self._recall()
            self._board = np.zeros(AWAKE + threads, np.int64)
        if self._trust < 0:
            self._trust, self._crowded, self._rest = PROBATION, self._rest, min(2 * self._rest, LONGEST_REST)
        board, self._crowded = self._board, max(self._crowded - seconds, 0)
        board[PATIENCE] = 0 if self._crowded else IDLE_YIELDS
        if self._crowded and seconds < LONG_SECONDS:
            return False
        for rank in range(1, threads):
            if not board[AWAKE + rank]:
                if not serve.signatures:  # a helper would compile it while the others wait for the lock
                    serve(np.zeros_like(board), 0, YIELD_ADDRESS)
                board[AWAKE + rank] = 1
                with suppress(RuntimeError):  # no thread can be started, as when the interpreter is ending
                    crew.start(serve, board, rank, YIELD_ADDRESS)
        return True

    def _recall(self) -> None:
        self._board[PATIENCE] = 0


HELPERS = Helpers()

if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=lambda: Helpers.__init__(HELPERS))
