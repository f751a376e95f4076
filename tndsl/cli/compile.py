"""Plan every contraction whose spaces a program fixes, and write a .tnc file that runs without planning them.

Nothing is contracted, and no solver runs.
"""

import argparse
import sys
from pathlib import Path

from tndsl.cli.flags import add_planning, add_program, given_values, planning_options
from tndsl.support.errors import Error, counted


def configure(parser: argparse.ArgumentParser) -> None:
    add_program(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE.tnc", type=Path, help="by default, beside the program"
    )
    parser.add_argument("--explain", action="store_true", help="print each plan: its steps and their costs")
    add_planning(parser)


def main(arguments: argparse.Namespace) -> None:
    from tndsl.language.engine.engines import Engine
    from tndsl.language.programs import precompiled
    from tndsl.language.programs.script import Script

    program = Script.read(arguments.file).with_options(planning_options(arguments))
    given, engine = given_values(arguments, program), Engine(program.options)
    planned = [(found, engine.compile(found)) for found in program.survey(given, engine)]
    output = arguments.output or arguments.file.with_suffix(".tnc")
    if program.files.was_read(output) or output.resolve() in [Path(f).resolve() for _, f in arguments.input]:
        raise Error(f"{output} is one of the program's own files, and would be lost", "name another with -o")
    settings = {**program.settings, **{name: given[name] for name, _ in arguments.set}}
    precompiled.write(output, program.source, program.files, settings, program.options, planned)
    for application, compiled in planned if arguments.explain else ():
        print(application.explained(compiled), flush=True)
    print(f"{output}: planned {counted(len(planned), 'contraction')}", file=sys.stderr)
