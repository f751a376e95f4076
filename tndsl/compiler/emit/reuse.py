"""Make a program for given spaces, doing again only what they make necessary.

New degeneracies cost one pass over a template's recipes. New charges cost a template, and very different
sizes cost an outline as well.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf, prod
from typing import NamedTuple

from tndsl.compiler.emit.arrows import aligned_variables, with_variables
from tndsl.compiler.emit.lookahead import Forecast, WireCharges, charges_of, mirrored
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.emit.template import StepWork, Template
from tndsl.compiler.graph import variables
from tndsl.compiler.options import Options
from tndsl.compiler.order import cost
from tndsl.ir.contraction import Contraction, Typing
from tndsl.runtime.program import Program
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error
from tndsl.tensor.space import Space

SIMILAR = 2.5  # an order is trusted while no wire has grown or shrunk by more than this factor
MAX_SEARCHES = 32  # that are remembered for one contraction
MAX_TEMPLATES = 64
NEGLIGIBLE_SECONDS = 1e-4  # a program this quick is not worth a better order

Arrows = tuple[bool, ...]


class Specialised(NamedTuple):
    """A program, with the template that it came from."""

    template: Template
    program: Program
    work: StepWork


class _Trail(NamedTuple):
    """The templates that were made for calls with one set of arrows, such as those of one half of a chain."""

    calls: tuple[Sequence[Space], ...]  # the spaces of the last two that needed one
    charges: WireCharges  # of the newest

    def forecast(self, spaces: Sequence[Space]) -> Forecast:
        return Forecast((spaces, *self.calls), self.charges)


@dataclass(frozen=True)
class _History:
    """What has been made for one contraction, the newest first."""

    # The widths of the wires for which an order was searched, and the outline that came of it.
    searches: tuple[tuple[Sequence[int], Outline], ...]
    templates: tuple[Template, ...] = ()
    trails: Mapping[Arrows, _Trail] = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        outlines = {outline for _, outline in self.searches}
        return sum(outline.nbytes for outline in outlines) + sum(each.nbytes for each in self.templates)

    def suitable_outlines(self, spaces: Sequence[Space]) -> Iterator[Outline]:
        """Those that were planned for wires so like these that searching again would gain little."""
        now = widths(spaces)
        for then, outline in self.searches:
            if within_factor(then, now, SIMILAR) and outline.is_valid_for(spaces):
                yield outline

    def stopgaps(self, spaces: Sequence[Space], arrows: Arrows) -> list[Outline]:
        """Any outline will do for spaces so small that no order takes long.

        But a template for bonds is dear and serves for long, so it gets an order of its own.
        """
        if not _is_tiny(spaces) or (arrows in self.trails and self.trails[arrows].forecast(spaces).bonds):
            return []
        return [outline for _, outline in self.searches if outline.is_valid_for(spaces)]

    def specialised(
        self, spaces: Sequence[Space], typing: Typing, outline: Outline | None
    ) -> Specialised | None:
        """The program from the newest template that serves the spaces, of this outline or else of any."""
        for template in self.templates:
            if (outline is None or template.outline is outline) and (inputs := template.inputs(spaces)):
                return Specialised(template, *template.filled(inputs, [each.size for each in typing.results]))
        return None

    def with_search(self, spaces: Sequence[Space], found: Outline) -> "_History":
        """A search often finds a known outline again, whose templates then go on serving."""
        outline = next((known for _, known in self.searches if known.is_same(found)), found)
        searches = ((widths(spaces), outline), *self.searches)[:MAX_SEARCHES]
        kept = {outline for _, outline in searches}
        return _History(searches, tuple(each for each in self.templates if each.outline in kept), self.trails)

    def with_template(self, outline: Outline, spaces: Sequence[Space], arrows: Arrows) -> "_History":
        """Make a template for these spaces. After the first, it also has the charges that may come next."""
        template, trail = None, self.trails.get(arrows)
        with suppress(Error):  # spare charges may pass a limit that these spaces keep
            if trail:
                template = Template(outline, trail.forecast(spaces).charges_for(outline))
            elif self.templates:
                template = Template(outline, mirrored(self.templates[0].charges, spaces))
        # They may also bring a phase that these spaces lack.
        if template is None or not template.covers(spaces):
            template = Template(outline, charges_of(spaces))
        older = [each for each in self.templates if not template.replaces(each)]
        trail = _Trail((spaces, *trail.calls[:1]) if trail else (spaces,), template.charges)
        return _History(self.searches, (template, *older)[:MAX_TEMPLATES], {**self.trails, arrows: trail})


def _is_tiny(spaces: Sequence[Space]) -> bool:
    return prod(widths(spaces)) <= NEGLIGIBLE_SECONDS / cost.ENTRY


def _arrows(spaces: Sequence[Space]) -> Arrows:
    return tuple([space.is_dual for space in spaces])


def widths(spaces: Sequence[Space]) -> list[int]:
    """The sum of the degeneracies of each space."""
    return [sum(space._written.values()) for space in spaces]


def within_factor(then: Sequence[int], now: Sequence[int], factor: float) -> bool:
    """Whether no width has grown or shrunk by more than `factor`. A wire that is now empty suits any plan."""
    for a, b in zip(then, now, strict=True):
        if a != b and b and (b > factor * a or a > factor * b):
            return False
    return True


def program_for(
    contraction: Contraction, typing: Typing, options: Options, max_entries: float = inf
) -> Specialised:
    """The program of a contraction for the spaces of `typing`, from an earlier template if one will do.

    The order keeps its intermediates below `max_entries` if it can.
    """
    given = aligned_variables(contraction, typing)
    key = _History, contraction, typing.symmetry, typing.is_complex, _arrows(given), options, max_entries

    def search() -> Outline:
        return Outline(contraction, with_variables(typing, given), options, max_entries)

    history: _History | None = CACHE.get(key)
    if history is None:
        first = search()
        history = _History(((widths(first.wires.spaces(given)), first),))
    spaces = history.searches[0][1].wires.spaces(given)
    outlines: list[Outline] = []
    for outline in history.suitable_outlines(spaces):
        if outline not in outlines and (found := history.specialised(spaces, typing, outline)):
            return found
        outlines.append(outline)
    found = history.specialised(spaces, typing, None)  # whose order was chosen for very different sizes
    if found and sum(found.program.seconds.tolist()) < NEGLIGIBLE_SECONDS:
        return found
    arrows = _arrows(variables(typing))
    # With new arrows the template gets the charges of the newest, so the newest order suits it best.
    if not outlines or arrows not in history.trails:
        outlines = history.stopgaps(spaces, arrows) or outlines
    if not outlines:
        history = history.with_search(spaces, search())
        outlines = [history.searches[0][1]]
    if not found or found.template.outline is not outlines[0]:
        found = history.specialised(spaces, typing, outlines[0])
    if found is None:
        history = history.with_template(outlines[0], spaces, arrows)
        template = history.templates[0]
        found = Specialised(template, *template.specialise(spaces, [each.size for each in typing.results]))
    CACHE.put(key, history, history.nbytes)
    return found
