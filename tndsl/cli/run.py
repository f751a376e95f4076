"""Run a program. Results go to standard output; progress and messages go to standard error."""

import argparse
import json
import sys
from collections.abc import Sequence
from typing import Any

from tndsl.cli.flags import add_planning, add_program, add_verbose, given_values, planning_options, positive
from tndsl.cli.plots import picture_path, require_plottable, write_plot


def configure(parser: argparse.ArgumentParser) -> None:
    add_program(parser)
    parser.add_argument("--json", action="store_true", help="write one object: {printed expression: value}")
    parser.add_argument("--threads", metavar="N", type=positive, help="how many threads to use")
    parser.add_argument(
        "--plot", metavar="FILE.svg", type=picture_path, help="plot the conformal data that is printed last"
    )
    add_verbose(parser)
    add_planning(parser)


def main(arguments: argparse.Namespace) -> None:
    from tndsl.language.programs.script import Script
    from tndsl.language.values.output import as_json, as_line

    results: list[Any] = []  # kept only for a plot

    def show(printed: Sequence[tuple[str, Any]]) -> None:
        if arguments.plot:
            results.extend(value for _, value in printed)
        print(as_line([value for _, value in printed]), flush=True)

    if arguments.plot:
        require_plottable(arguments.plot)
    if arguments.threads:
        from tndsl.support.threads import set_threads

        set_threads(arguments.threads)
    program = Script.read(arguments.file).with_options(planning_options(arguments))
    given = given_values(arguments, program)
    if program.plans is None:
        print(f"{arguments.file}: another release made its plans, so they are made anew", file=sys.stderr)
    if arguments.json:
        values = program.run(given)
        print(json.dumps(as_json(values), allow_nan=False))
        results.extend(values.values())
    else:
        program.execute(given, printer=show)
    if arguments.plot:
        write_plot(results, arguments.plot)
