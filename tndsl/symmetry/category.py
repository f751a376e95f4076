"""Category files."""

from pathlib import Path

from tndsl.symmetry.base import Symmetry


def load_category(f: Path, r: Path | None = None) -> Symmetry:
    raise NotImplementedError
