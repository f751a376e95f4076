"""`tn.sweep`: find the points that a results file lacks, have them run, and record them."""

import json
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from numbers import Integral
from pathlib import Path
from typing import Any

from tndsl.api.evaluate import read_program
from tndsl.cluster.job import Job, Outcome
from tndsl.cluster.ledger import Ledger, Record
from tndsl.cluster.points import Grid, Point, make_grid
from tndsl.cluster.schedulers import require_dask
from tndsl.language.programs.script import Script
from tndsl.storage.disk import PathLike, checked_path, replacing
from tndsl.support.errors import AccuracyWarning, Error, counted
from tndsl.support.progress import progress
from tndsl.support.quota import available_cores


def sweep(
    source: "str | os.PathLike[str]",
    /,
    over: Mapping[str, Iterable[Any]],
    output: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    retry: bool = False,
    **values: Any,
) -> list[dict[str, Any]]:
    """Run a program at every combination of some of its params, in parallel on Dask.

    Parameters
    ----------
    source : str or pathlib.Path
        Source text, or the path of a `.tn` or `.tnc` file.
    over : dict
        The values of each swept param, as in `{"sites": [20, 40]}`.
    output : str or path, optional
        The results file, which receives a line of JSON as each point ends. Points that it holds already are
        not run again. It is needed if the program writes files.
    workers : int, optional
        So many one-thread processes on this machine; by default one per core.
    scheduler : str, Dask cluster or Client, optional
        A running scheduler to use instead. It is left running.
    retry : bool
        Run the points that failed again.
    **values
        The params and inputs that all points share, and Python functions as for `tn.run`.

    Returns
    -------
    list of dict
        The line of each point, in the order of the grid: its "params", and its "results" or its "error".

    Examples
    --------
    >>> records = tn.sweep("param n = 1\\nprint n^2", {"n": [2, 3]}, workers=1)  # doctest: +SKIP
    >>> [record["results"] for record in records]  # doctest: +SKIP
    [{'n^2': 4}, {'n^2': 9}]
    """
    return run_sweep(read_program(source), over, values, output, workers, scheduler, retry)


def run_sweep(
    script: Script,
    over: Mapping[str, Iterable[Any]],
    given: Mapping[str, Any],
    output: PathLike | None,
    workers: int | None,
    scheduler: Any,
    retry: bool,
    say: Callable[[str], None] = lambda message: None,
) -> list[Record]:
    _check_cluster(workers, scheduler)
    grid = make_grid(script, over, given)
    with ExitStack() as stack:
        if output is None:
            if grid.writes:
                raise Error(
                    "this program writes files, which are kept beside the results", "name an `output`"
                )
            output = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tndsl-")), "results")
        path = checked_path(output)
        ledger = stack.enter_context(Ledger(path, grid))
        if retry:
            ledger.forget_failures()
        missing = [point for key, point in grid.points.items() if key not in ledger.records]
        say(f"{path}: {len(missing):,} of {counted(len(grid.points), 'point')} to run")
        if doubtful := ledger.doubtful():
            say(f"among them {counted(doubtful, 'point')} whose old line could be another point's")
        if missing:
            from tndsl.cluster.dispatch import dispatcher

            folders = path.absolute().with_name(path.name + ".files")
            _adopt_folders(folders, missing, ledger)
            token = stack.enter_context(_token(folders, grid))
            job = Job(
                script.source, script.folder.absolute(), script.options, script.plans, grid.fixed, token
            )
            processes = min(int(workers or available_cores()), len(missing))
            cluster = stack.enter_context(dispatcher(processes, scheduler))
            if scheduler is not None and not cluster.client.nthreads():
                say("the scheduler has no worker yet; waiting for one")
            advance = stack.enter_context(progress("points", len(missing)))

            def receive(point: Point, outcome: Outcome) -> None:
                home = folders / point.folder
                _bring_home(outcome, home)
                ledger.append(point, outcome.entry, f"{folders.name}/{home.name}" if home.exists() else None)
                advance()

            cluster.run(job, missing, receive)
        records = [ledger.records[key] for key in grid.points]
    _pass_on_warnings(records)
    return records


def _pass_on_warnings(records: list[Record]) -> None:
    """Nobody reads a worker's standard error."""
    warned = [record for record in records if isinstance(record.get("warnings"), list) and record["warnings"]]
    if warned:
        params = json.dumps(warned[0]["params"], ensure_ascii=False)
        summary = f"{len(warned):,} of {counted(len(records), 'point')} gave a warning"
        warnings.warn(f"{summary}; at {params}: {warned[0]['warnings'][0]}", AccuracyWarning, stacklevel=4)


def _check_cluster(workers: Any, scheduler: Any) -> None:
    if workers is not None and scheduler is not None:
        raise Error("a sweep takes `workers` or a `scheduler`, not both")
    if workers is not None and (not isinstance(workers, Integral) or workers is True or workers < 1):
        raise Error(f"the number of workers must be a positive whole number, not {workers!r}")
    require_dask("a sweep", scheduler)


def _adopt_folders(folders: Path, points: Iterable[Point], ledger: Ledger) -> None:
    """A point that was interrupted under version 1 of the results goes on from its checkpoints."""
    taken = [record["sweep"].get("folder") for _, record in ledger.lines if record["sweep"]["version"] == 1]
    for point in points:
        if point.first_folder is None or not os.path.isdir(folders / point.first_folder):
            continue
        if f"{folders.name}/{point.first_folder}" not in taken:
            with suppress(OSError):  # it has a newer folder already
                (folders / point.first_folder).rename(folders / point.folder)


@contextmanager
def _token(folders: Path, grid: Grid) -> Iterator[Path]:
    """A file by which workers tell that they see this folder. A program that writes nothing needs neither."""
    token = folders / f".sweep-{os.urandom(8).hex()}"
    if grid.writes:
        _make_folder(folders)
        with replacing(token):
            pass
    try:
        yield token
    finally:
        with suppress(OSError):
            token.unlink()
            folders.rmdir()


def _bring_home(outcome: Outcome, home: Path) -> None:
    """Before the point's line is written, so that a point in the results has its files."""
    for name, data in outcome.files.items():
        _make_folder((home / name).parent)
        with replacing(home / name) as file:
            file.write(data)
    with suppress(OSError):
        home.rmdir()  # if it is empty


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Error(f"cannot make the folder {folder}: {error.strerror}") from None
