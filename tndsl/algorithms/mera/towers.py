"""A plot of the conformal towers."""

from itertools import islice, product
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.algorithms.figures import new_figure
from tndsl.algorithms.mera.layer import Layer
from tndsl.algorithms.mera.scaling import eigenoperators
from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SECTORS = 9  # that are drawn unasked
CLOSE = 0.04  # how near a whole number the gap from a primary to a descendant must be, relatively


def towers(dimensions: list[float]) -> list[list[float]]:
    """Ascending dimensions in groups: each joins the nearest tower whose foot lies a whole number below."""
    found: list[list[float]] = []
    for dimension in dimensions:
        gaps = [dimension - tower[0] for tower in found]
        misses = [abs(gap - max(1, round(gap))) for gap in gaps]
        if misses and min(misses) <= CLOSE * dimension:
            found[misses.index(min(misses))].append(dimension)
        else:
            found.append([dimension])
    return found


def plot_towers(layer: Layer, sectors: Any, count: int, sites: int | None) -> "Figure":
    symmetry = layer.spaces.coarse.symmetry
    if sectors is None:
        charges = list(dict.fromkeys([symmetry.vacuum, *layer.spaces.coarse.sectors]))
        fronts = charges[:1] if symmetry.braiding is Braiding.NONE else charges
        backs = charges if symmetry.braiding is Braiding.ANYONIC else charges[:1]
        sectors = list(islice(product(fronts, backs), MOST_SECTORS))
    if not (
        isinstance(sectors, list | tuple)
        and sectors
        and all(isinstance(s, list | tuple) and len(s) == 2 for s in sectors)
    ):
        raise Error("`sectors` must be a list of pairs (front, back)")
    figure = new_figure(1 + 2 * len(sectors), 4)
    panels = figure.subplots(1, len(sectors), sharey=True, squeeze=False)[0]
    for panel, (front, back) in zip(panels, sectors, strict=True):
        groups = towers([found.dimension for found in eigenoperators(layer, front, back, count, sites)])
        for column, tower in enumerate(groups):
            rungs = np.rint(np.array(tower) - tower[0])
            for rung in np.unique(rungs):
                levels = np.array(tower)[rungs == rung]
                spread = 0.15 * (np.arange(len(levels)) - (len(levels) - 1) / 2)
                panel.hlines(tower[0] + rung, column - 0.4, column + 0.4, "0.7", "dashed", linewidth=0.8)
                panel.plot(column + spread, levels, "x" if rung else "o", color=f"C{column}")
        panel.set_xticks(range(len(groups)), [f"{tower[0]:.3f}" for tower in groups], rotation=45)
        names = (symmetry.format(symmetry.charge(charge)) for charge in (front, back))
        panel.set_title("front {}, back {}".format(*names), parse_math=False, fontsize="medium")
    panels[0].set_ylabel("scaling dimension")
    return figure
