"""Run a program at every combination of some params, on Dask, and append a line of JSON for each.

Run again, it does only the points that are missing. The exit status is 1 if any point has failed.
"""

import argparse
import json
import re
import sys
from pathlib import Path

from tndsl.cli.flags import (
    add_cluster,
    add_planning,
    add_program,
    add_verbose,
    assignment,
    given_values,
    planning_options,
)
from tndsl.cli.interrupts import tidy_termination
from tndsl.support.errors import Error, counted


def configure(parser: argparse.ArgumentParser) -> None:
    add_program(parser)
    parser.add_argument(
        "--over", metavar="NAME=V1,V2,…", action="append", type=_axis, required=True, help="a param's values"
    )
    parser.add_argument(
        "-o", "--output", metavar="RESULTS.jsonl", type=Path, required=True, help="the file to append to"
    )
    add_cluster(parser, workers="local processes; by default one per core")
    parser.add_argument("--retry", action="store_true", help="run the points that failed again")
    add_verbose(parser)
    add_planning(parser)


def main(arguments: argparse.Namespace) -> None:
    from tndsl.cluster.sweeping import run_sweep
    from tndsl.language.programs.script import Script
    from tndsl.language.programs.statements import Setting

    def say(message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    program = Script.read(arguments.file).with_options(planning_options(arguments))
    over: dict[str, list[Setting]] = {}
    for name, texts in arguments.over:
        over.setdefault(name, []).extend(map(Setting, texts))
    given, output = given_values(arguments, program), arguments.output
    with tidy_termination():
        records = run_sweep(
            program, over, given, output, arguments.workers, arguments.scheduler, arguments.retry, say
        )
    if failed := [record for record in records if "error" in record]:
        first = failed[0]
        raise Error(
            f"{len(failed):,} of {counted(len(records), 'point')} failed; "
            f"at {json.dumps(first['params'], ensure_ascii=False)}: {first['error']}",
            f"{output} holds every error; --retry runs those points again",
        )
    say(f"{output}: {counted(len(records), 'point')} done")


def _axis(text: str) -> tuple[str, list[str]]:
    """A comma inside brackets or quotes belongs to its value."""
    name, listed = assignment(text)
    values, depth = [""], 0
    for piece in re.findall(r'"[^"]*"|.', listed, re.DOTALL):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == "," and depth == 0:
            values.append("")
        else:
            values[-1] += piece
    if depth or not all(value.strip() for value in values):
        raise argparse.ArgumentTypeError(f"{text!r} has an empty value or an unmatched bracket")
    return name, [value.strip() for value in values]
