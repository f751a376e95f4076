"""`tn.sweep`: find the points that a results file lacks, have them run, and record them."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tndsl.api.embedding import read_program
from tndsl.cluster.job import Job, Outcome
from tndsl.cluster.ledger import Ledger, Record
from tndsl.cluster.points import Grid, Point, make_grid
from tndsl.language.programs.script import Script
from tndsl.runtime.threads import cores
from tndsl.storage.disk import PathLike, checked_path, replacing
from tndsl.support.errors import Error, counted
from tndsl.support.progress import progress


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
    """Run source text, or the file at a `pathlib.Path`, at every combination of the params in `over`.

    Returns a record per point, in the order of the grid: `{"params": …, "results": …}` as JSON holds them, or
    "error" in place of "results". The file `output` receives each as it arrives; points that it holds already
    are not run again, unless they failed and `retry` is set.

    Points run on so many local `workers`, by default one per core, or on a Dask `scheduler`: an address, a
    cluster or a client. Further keywords set the params and inputs that all points share.
    """
    return run_sweep(read_program(source), over, values, output, workers, scheduler, retry)


def run_sweep(
    program: Script,
    over: Mapping[str, Iterable[Any]],
    given: Mapping[str, Any],
    output: PathLike | None,
    workers: int | None,
    scheduler: Any,
    retry: bool,
    say: Callable[[str], None] = lambda message: None,
) -> list[Record]:
    _check_cluster(workers, scheduler)
    grid = make_grid(program, over, given)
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
            ledger.forget(lambda key, record: key in grid.points and "error" in record)
        missing = [point for key, point in grid.points.items() if key not in ledger.records]
        say(f"{path}: {len(missing):,} of {counted(len(grid.points), 'point')} to run")
        if missing:
            from tndsl.cluster.dispatch import dispatcher

            folders = path.absolute().with_name(path.name + ".files")
            token = stack.enter_context(_token(folders, grid))
            job = Job(
                program.source, program.folder.absolute(), program.options, program.plans, grid.fixed, token
            )
            cluster = stack.enter_context(dispatcher(min(workers or cores(), len(missing)), scheduler))
            if scheduler is not None and not cluster.client.nthreads():
                say("the scheduler has no worker yet; waiting for one")
            advance = stack.enter_context(progress("points", len(missing)))

            def receive(point: Point, outcome: Outcome) -> None:
                home = folders / point.folder
                _bring_home(outcome, home)
                ledger.append(point, outcome.entry, f"{folders.name}/{home.name}" if home.exists() else None)
                advance()

            cluster.run(job, missing, receive)
        return [ledger.records[key] for key in grid.points]


def _check_cluster(workers: Any, scheduler: Any) -> None:
    if workers is not None and scheduler is not None:
        raise Error("a sweep takes `workers` or a `scheduler`, not both")
    if workers is not None and (type(workers) is not int or workers < 1):
        raise Error(f"the number of workers must be a positive whole number, not {workers!r}")
    if scheduler == "":
        raise Error("the scheduler's address is empty")
    if find_spec("distributed") is None:
        raise Error("a sweep needs Dask, which is not installed", "install it: pip install 'tndsl[sweep]'")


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
