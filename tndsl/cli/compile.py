"""Plan every contraction whose spaces a program fixes. Nothing is contracted, and no solver runs."""

import argparse
import sys

from tndsl.cli.arguments import add_planning, add_program, given_values, planning_options
from tndsl.errors import counted


def configure(parser: argparse.ArgumentParser) -> None:
    add_program(parser)
    parser.add_argument("--explain", action="store_true", help="print each plan: its steps and their costs")
    add_planning(parser)


def main(arguments: argparse.Namespace) -> None:
    from tndsl.frontend.engine import Engine
    from tndsl.frontend.program import Program

    program = Program.read(arguments.file)
    engine = Engine(planning_options(arguments))
    applications = program.survey(given_values(arguments, program), engine)
    if arguments.explain:
        for application in applications:
            plan = engine.compile(application).explain(application.names)
            print(f"{application.span}: {application.text}\n{plan}\n", flush=True)
    print(f"{arguments.file}: planned {counted(len(applications), 'contraction')}", file=sys.stderr)
