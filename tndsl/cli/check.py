"""Find a program's faults: syntax, names, indices, spaces and crossings. Nothing is contracted or saved."""

import argparse
import sys

from tndsl.cli.flags import add_program, given_values


def configure(parser: argparse.ArgumentParser) -> None:
    add_program(parser)


def main(arguments: argparse.Namespace) -> None:
    from tndsl.language.programs.script import Script

    program = Script.read(arguments.file)
    program.survey(given_values(arguments, program))
    print(f"{arguments.file}: no fault found", file=sys.stderr)
