"""Plan every contraction whose spaces a program fixes. Nothing is contracted, and no solver runs."""

import argparse
import sys

from tndsl.cli.arguments import add_planning, add_program, given_values, planning_options
from tndsl.errors import Error, counted


def configure(parser: argparse.ArgumentParser) -> None:
    add_program(parser)
    parser.add_argument("--explain", action="store_true", help="print each plan: its steps and their costs")
    add_planning(parser)


def main(arguments: argparse.Namespace) -> None:
    from tndsl.frontend.engine import Engine
    from tndsl.frontend.program import Program

    program = Program.read(arguments.file)
    applications = program.survey(given_values(arguments, program))
    engine = Engine(planning_options(arguments))
    for application in applications:
        try:
            compiled = engine.compile(application)
        except Error as error:
            raise error.at(application.span) from None
        if arguments.explain:
            print(
                f"{application.span}: {application.text}\n{compiled.explain(application.names)}\n", flush=True
            )
    print(f"{arguments.file}: planned {counted(len(applications), 'contraction')}", file=sys.stderr)
