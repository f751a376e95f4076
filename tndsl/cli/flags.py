"""Options that several commands share."""

import argparse
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tndsl.language.engine.compilation import make_options, parse_bytes
from tndsl.support.errors import Error

if TYPE_CHECKING:
    from tndsl.compiler import Options
    from tndsl.language.programs.script import Script


def add_program(parser: argparse.ArgumentParser) -> None:
    """FILE, --set and --input."""
    parser.add_argument("file", metavar="FILE", type=Path, help="the program: .tn or .tnc")
    repeated: dict[str, Any] = {"action": "append", "default": [], "type": assignment}
    parser.add_argument("--set", metavar="NAME=VALUE", help="override a param, as in --set n=5", **repeated)
    parser.add_argument(
        "--input", metavar="NAME=FILE", help="read an input from a .npz or .npy file", **repeated
    )


def add_planning(parser: argparse.ArgumentParser) -> None:
    """--memory-limit and --optimizer."""
    parser.add_argument("--memory-limit", metavar="SIZE", type=_size, help="for one contraction, such as 2GB")
    parser.add_argument(
        "--optimizer", metavar="NAME", help="(or --optimiser) one of opt_einsum's or cotengra's, for bosons"
    )


def add_verbose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-v", "--verbose", action="store_true", help="log progress as lines, in place of bars"
    )


def add_cluster(parser: argparse.ArgumentParser, workers: str) -> None:
    """--workers, with these words of help, or --scheduler."""
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--workers", metavar="N", type=positive, help=workers)
    place.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler: tcp://HOST:PORT")


def given_values(arguments: argparse.Namespace, program: "Script") -> dict[str, Any]:
    """What --set and --input give the program."""
    from tndsl.language.programs.statements import Setting

    settings = {name: Setting(text) for name, text in arguments.set}
    inputs = {name: Path(text) for name, text in arguments.input}
    program.require_settable(settings, program.params, "param")
    program.require_settable(inputs, program.inputs, "input")
    return settings | inputs


def planning_options(arguments: argparse.Namespace) -> "Options | None":
    return make_options(arguments.memory_limit, arguments.optimizer)


def assignment(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name.strip() or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return unicodedata.normalize("NFKC", name.strip()), value


def positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _size(text: str) -> int:
    try:
        return parse_bytes(text)
    except Error as error:
        raise argparse.ArgumentTypeError(error.message) from None
