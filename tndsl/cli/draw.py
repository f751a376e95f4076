"""Draw a network as SVG, in its planar embedding. Nothing is contracted, and no solver runs."""

import argparse
import os
import sys
from pathlib import Path

from tndsl.cli.flags import add_program, given_values
from tndsl.support.errors import Error


def configure(parser: argparse.ArgumentParser) -> None:
    add_program(parser)
    parser.add_argument(
        "network", metavar="NETWORK", help="a name such as lift or mera.left, or an expression: 'lift(o, w)'"
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE.svg", type=Path, help="where to write; standard output by default"
    )


def main(arguments: argparse.Namespace) -> None:
    from tndsl.drawing.sketch import sketch_expression
    from tndsl.drawing.svg import render
    from tndsl.language.engine.engines import Survey
    from tndsl.language.programs.script import Script
    from tndsl.language.syntax.parser import parse_value, source_of
    from tndsl.storage.disk import replacing

    output = arguments.output
    if output and output.suffix.lower() != ".svg":
        note = "convert it afterwards, as with `rsvg-convert -f pdf`"
        raise Error(f"the picture is SVG, so {output} should end in .svg", note)
    program = Script.read(arguments.file)
    scope = program.execute(given_values(arguments, program), Survey())
    picture = render(sketch_expression(parse_value(source_of(arguments.network, "<NETWORK>")), scope))
    if output is None:
        sys.stdout.write(picture.encode("ascii", "xmlcharrefreplace").decode())  # whatever its encoding is
        return
    with replacing(output) as file:
        file.write(picture.encode())
    print(f"wrote {os.fspath(output)}", file=sys.stderr)
