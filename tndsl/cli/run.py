"""Run a program. Results go to standard output; progress and messages go to standard error."""

import argparse
import json
import sys
from collections.abc import Sequence
from typing import Any

from tndsl.cli.flags import add_planning, add_program, given_values, planning_options, positive


def configure(parser: argparse.ArgumentParser) -> None:
    add_program(parser)
    parser.add_argument("--json", action="store_true", help="write one object: {printed expression: value}")
    parser.add_argument("--threads", metavar="N", type=positive, help="how many threads to use")
    add_planning(parser)


def main(arguments: argparse.Namespace) -> None:
    from tndsl.language.programs.script import Script
    from tndsl.language.values.output import as_json, as_line

    def show(printed: Sequence[tuple[str, Any]]) -> None:
        print(as_line([value for _, value in printed]), flush=True)

    if arguments.threads:
        from tndsl.support.threads import set_threads

        set_threads(arguments.threads)
    program = Script.read(arguments.file).with_options(planning_options(arguments))
    given = given_values(arguments, program)
    if program.plans is None:
        print(f"{arguments.file}: another release made its plans, so they are made anew", file=sys.stderr)
    if arguments.json:
        print(json.dumps(as_json(program.run(given)), allow_nan=False))
    else:
        program.execute(given, printer=show)
