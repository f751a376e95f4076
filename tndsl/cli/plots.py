"""`tndsl run --plot`: the conformal towers that a program prints, as a picture."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tndsl.algorithms.figures import new_figure
from tndsl.support.errors import Error

SUFFIXES = (".svg", ".pdf", ".png")


def picture_path(text: str) -> Path:
    if Path(text).suffix.lower() not in SUFFIXES:
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {', '.join(SUFFIXES)}")
    return Path(text)


def require_plottable(path: Path) -> None:
    """Refuse before a long run what would fail after it."""
    new_figure()
    if not path.expanduser().parent.is_dir():
        raise Error(f"cannot write {path}: the folder {path.parent} does not exist")


def write_plot(printed: Iterable[Any], path: Path) -> None:
    """Plot the last conformal data among the printed values."""
    from tndsl.algorithms.conformal import ConformalData
    from tndsl.storage.disk import replacing

    tables = [value for value in printed if isinstance(value, ConformalData)]
    if not tables:
        raise Error(
            f"{path} is not written, since the program printed no conformal data",
            "`print conformal_data(state)` gives --plot its towers",
        )
    with replacing(path) as file:
        tables[-1].plot().savefig(file, format=path.suffix[1:].lower())
