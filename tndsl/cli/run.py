"""Run a program. Results go to standard output; progress and messages go to standard error."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from tndsl.cli.flags import (
    add_cluster,
    add_planning,
    add_program,
    add_verbose,
    given_values,
    planning_options,
    positive,
)
from tndsl.cli.interrupts import tidy_termination
from tndsl.cli.plots import picture_path, require_plottable, write_plot
from tndsl.language.engine.compilation import with_scheduler

if TYPE_CHECKING:
    from tndsl.language.programs.script import Script


def configure(parser: argparse.ArgumentParser) -> None:
    add_program(parser)
    parser.add_argument("--json", action="store_true", help="write one object: {printed expression: value}")
    parser.add_argument("--threads", metavar="N", type=positive, help="how many threads to use")
    parser.add_argument(
        "--plot", metavar="FILE.svg", type=picture_path, help="plot the conformal data that is printed last"
    )
    add_verbose(parser)
    add_planning(parser)
    add_cluster(parser, workers="local processes, which share the slices of each long contraction")
    parser.add_argument("--explain", action="store_true", help="first show each plan, with its slices")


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
    with _on_its_cluster(program, arguments) as program:
        if arguments.explain:
            _explain(program, given)
        if arguments.json:
            values = program.run(given)
            print(json.dumps(as_json(values), allow_nan=False))
            results.extend(values.values())
        else:
            program.execute(given, printer=show)
    if arguments.plot:
        write_plot(results, arguments.plot)


@contextmanager
def _on_its_cluster(program: "Script", arguments: argparse.Namespace) -> Iterator["Script"]:
    """Workers start when a contraction first needs them. A scheduler's address is tried at once."""
    if arguments.workers is None and arguments.scheduler is None:
        yield program
        return
    from tndsl.cluster.schedulers import DaskScheduler

    with tidy_termination(), DaskScheduler(arguments.scheduler, arguments.workers or 0) as scheduler:
        if arguments.scheduler is not None:
            with scheduler.connection() as connection:
                if not connection.client.nthreads():
                    print("the scheduler has no worker yet; slices will wait for one", file=sys.stderr)
        yield program.with_options(with_scheduler(None, scheduler))


def _explain(program: "Script", given: dict[str, Any]) -> None:
    from tndsl.language.engine.engines import Engine

    engine = Engine(program.options)
    for application in program.survey(given, engine):
        print(application.explained(engine.compile(application)), file=sys.stderr, flush=True)
