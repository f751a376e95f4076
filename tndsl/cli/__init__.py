"""The `tndsl` command.

A subcommand is a module of this package with `configure(parser)` and `main(arguments)`, and a line in
COMMANDS. It imports what is slow inside `main`, so that `--help` answers at once.
"""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from importlib import import_module

import tndsl
from tndsl.cli.interrupts import INTERRUPTED, prompt_interrupts
from tndsl.language.interpreter.notices import reporting_warnings
from tndsl.support.errors import Error
from tndsl.support.progress import show_progress

COMMANDS = {
    "run": "run a program and print its results",
    "check": "find a program's faults without computing anything",
    "compile": "plan a program's contractions, and write them as a .tnc file",
    "draw": "draw a network as SVG",
    "sweep": "run a program over a grid of params, on many cores or machines",
}

_PIPE_CLOSED = 141  # what a shell reports for SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status: 0 for success, 1 for a fault in the user's program or files, 2 for bad usage."""
    if argv is None:
        # The process is ours. Importing Numba and exiting would each search every module for garbage.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    colour = sys.stderr.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    try:
        arguments = _parser().parse_args(list(map(_respelled, sys.argv[1:] if argv is None else argv)))
        with _progress(arguments), prompt_interrupts(), reporting_warnings(_say, colour):
            status = arguments.main(arguments)
        sys.stdout.flush()
        return status or 0
    except Error as error:
        _say(error.report(colour))
        return 1
    except Warning as warning:  # which the user's filters have made an exception
        _say(Error(str(warning)).report(colour))
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except OSError as error:
        _discard_output()
        print(Error(f"{error.filename or 'cannot write'}: {error.strerror}").report(), file=sys.stderr)
        return 1


def _progress(arguments: argparse.Namespace) -> AbstractContextManager[object]:
    """Lines of a log if they are asked for, or else bars on a terminal."""
    if not getattr(arguments, "verbose", False):
        return show_progress(sys.stderr.isatty())
    from tndsl.support.progress_log import logging_to

    return logging_to(sys.stderr)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _respelled(word: str) -> str:
    """`--optimiser` is `--optimizer`. As a second flag it would make the abbreviation `--opt` ambiguous."""
    flag, equals, value = word.partition("=")
    return f"--optimizer{equals}{value}" if flag == "--optimiser" else word


def _discard_output() -> None:
    """Python flushes standard output once more as it exits, and would complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tndsl",
        description="einsum for anyons: a language and compiler for symmetric tensor networks",
        epilog="`tndsl COMMAND --help` describes a command. "
        "Exit status: 0 success, 1 a fault in the program or its files, 2 bad usage.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = import_module(f"tndsl.cli.{name}")
        subparser = commands.add_parser(name, help=summary, description=command.__doc__)
        subparser.set_defaults(main=command.main)
        command.configure(subparser)
    return parser


class _Version(argparse.Action):
    """Reads the package's metadata only when asked, since that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *arguments: object, **keywords: object) -> None:
        print(f"tndsl {tndsl.__version__}")
        parser.exit()
