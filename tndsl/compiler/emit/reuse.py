"""For which charges to make a template, so that it also serves the calls to come.

A sweep meets one diagram with bonds whose charges creep, a site's worth at a time. So a leg whose charges
have changed is given those that it could reach next, by fusing with the legs that have not. A charge that
never comes costs table entries and no arithmetic, but tables grow quickly with the number of legs, so they
have a budget.
"""

from collections.abc import Collection, Iterator, Sequence

from tndsl.compiler.emit.template import Template
from tndsl.fusion.counting import count_trees
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.space import Space

REACH = 8  # fusions ahead, at most
MAX_STEP_CHARGES = 4  # of a leg that counts as a site
MAX_AHEAD = 200  # charges that a leg is given in advance
CHEAP_TREES = 1200  # labelled trees of one tensor, which take about as long to tabulate as a few do
SURPLUS = 3  # beyond those, a template may hold this many times the trees that are needed now
SWEEPING = 3  # templates, after which the charges are taken to go on changing

Charges = Sequence[Collection[Charge]]  # of each variable


def charges_for(spaces: Sequence[Space], templates: Sequence[Template]) -> list[tuple[Charge, ...]]:
    """`templates` are those of the same diagram so far, newest first."""
    present = [tuple(space._sectors) for space in spaces]
    if not templates or not spaces:
        return present
    symmetry, newest = spaces[0].symmetry, templates[0]
    needed = _trees(symmetry, newest, present, float("inf"))
    budget = max(CHEAP_TREES, SURPLUS * needed)
    for template in templates:
        # Only the sizes differ, so with the same charges the Γ maps come from the cache.
        if template.covers(spaces) and _trees(symmetry, newest, template.charges, budget) <= budget:
            return list(template.charges)

    united = [{*now, *then} for now, then in zip(present, newest.charges, strict=True)]
    offers = [
        (ahead, budget if len(templates) >= SWEEPING else CHEAP_TREES)
        for ahead in _ahead(symmetry, present, newest.charges)
    ]
    for charges, most in [*reversed(offers), (united, budget)]:
        if _trees(symmetry, newest, charges, most) <= most:
            return [tuple(sorted(found, key=symmetry.order)) for found in charges]
    return present


def _ahead(symmetry: Symmetry, present: Charges, before: Charges) -> Iterator[list[set[Charge]]]:
    """The charges within 1, 2, 4, … fusions. The two ends of a wire get conjugate sets, as they must."""
    reached = [set(now) for now in present]
    moving = [now != set(then) for now, then in zip(reached, before, strict=True)]
    fixed = [now for now, moves in zip(reached, moving, strict=True) if not moves]
    steps = {c for now in fixed if len(now) <= MAX_STEP_CHARGES for a in now for c in (a, symmetry.dual(a))}
    fuse, neighbours = symmetry.fuse, dict[Charge, set[Charge]]()
    for distance in range(1, REACH + 1 if steps - {symmetry.vacuum} else 1):
        for k in (k for k, moves in enumerate(moving) if moves):
            for a in reached[k] - neighbours.keys():
                neighbours[a] = {c for b in steps for c in (*fuse(a, b), *fuse(b, a))}
            reached[k] = reached[k].union(*map(neighbours.__getitem__, reached[k]))
            if len(reached[k]) > len(present[k]) + MAX_AHEAD:
                return
        if distance.bit_count() == 1:
            yield list(reached)


def _trees(symmetry: Symmetry, template: Template, charges: Charges, enough: float) -> float:
    """The labelled trees of the largest tensor that a Γ map moves, or any number above `enough`."""
    most = 0
    for shape in template.shapes:
        legs = [{symmetry.dual(c) if flipped else c for c in charges[k]} for k, flipped in shape]
        most = max(most, count_trees(symmetry, legs))
        if most > enough:
            break
    return most
