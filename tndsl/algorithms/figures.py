"""The one way to matplotlib, which is an optional extra."""

from typing import TYPE_CHECKING

from tndsl.support.errors import Error

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float = 6.4, height: float = 4.4) -> "Figure":
    """An empty figure of so many inches."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise Error("plotting needs matplotlib", "pip install 'tndsl[plot]'") from None
    return Figure(figsize=(width, height), layout="constrained")
