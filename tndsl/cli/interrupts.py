"""Ctrl-C in the middle of a contraction.

Python notices a signal only between bytecodes, and one compiled program may run for minutes. Kernels release
the interpreter lock, so a second thread can hear the signal and end the process when Python does not react.
"""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 128 + signal.SIGINT

_PATIENCE = 0.5  # seconds
_SHOW_CURSOR = "\x1b[?25h\n"  # which a progress bar has hidden


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """While another handler is installed, as by a solver that saves a checkpoint, it is left to finish."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    noticed = threading.Event()

    def handler(number: int, frame: object) -> None:
        noticed.set()
        raise KeyboardInterrupt

    def watch() -> None:
        with listening:
            while heard := listening.recv(1):
                is_ours = heard[0] == signal.SIGINT and signal.getsignal(signal.SIGINT) is handler
                if is_ours and not noticed.wait(_PATIENCE):
                    cursor = _SHOW_CURSOR if sys.stderr.isatty() else ""
                    print(f"{cursor}interrupted", file=sys.stderr, flush=True)
                    os._exit(INTERRUPTED)

    listening, telling = socket.socketpair()
    telling.setblocking(False)
    threading.Thread(target=watch, daemon=True).start()
    earlier = signal.set_wakeup_fd(telling.fileno())
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        noticed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier)
        telling.close()


@contextmanager
def tidy_termination() -> Iterator[None]:
    """SIGTERM, as a batch system sends it, unwinds this block, so that its temporary files are removed."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
