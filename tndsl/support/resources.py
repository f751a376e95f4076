"""The folders that ship with the package."""

from pathlib import Path


def resource(folder: str) -> Path:
    """`grammar` or `stdlib`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder
