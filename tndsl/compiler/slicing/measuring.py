"""Compile the loop of a sliced term, and measure it: on every kind of slice if they are few, else on some."""

import random
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.explain import Plan, PlanLoop, explain
from tndsl.compiler.options import Options
from tndsl.compiler.slicing.cuts import Cut
from tndsl.compiler.slicing.loop import Loop, ProgramMaker, bytes_needed, predicted_seconds
from tndsl.compiler.slicing.sliced_term import SlicedTerm
from tndsl.compiler.slicing.slices import Inclusion, SliceKind, Slicing
from tndsl.ir.contraction import Contraction
from tndsl.runtime.program import Program
from tndsl.support.progress import progress

MAX_KINDS = 256  # up to which all are measured
MAX_KEPT_BYTES = 256 << 20  # of their programs; the others are made again when their turn comes
SAMPLES = 24
MARGIN = 1.15  # on the memory of the largest slice found, in case another is larger


@dataclass(frozen=True)
class MeasuredLoop:
    loop: Loop
    peak_bytes: int
    is_complex: bool
    explain: Callable[[Sequence[str]], Plan]


@dataclass(frozen=True)
class _Figures:
    """Of one slice."""

    peak_bytes: int
    seconds: float
    flops: float
    bytes_moved: float
    is_complex: bool


def measured_loop(term: SlicedTerm, result: int, options: Options, memory_limit: float) -> MeasuredLoop:
    """The loop that adds a term to the result of this number."""
    slicing, cuts = term.slicing, term.slicing.cuts
    alone = Contraction(tuple((term.term,) if k == result else () for k in range(len(term.typing.results))))
    outline = Outline(alone, term.slice_typing, replace(term.order, without=options.without))
    maker = ProgramMaker(outline, term.typing, slicing, memory_limit)
    programs: dict[SliceKind, Program] = {}

    @cache
    def figures(kind: SliceKind) -> _Figures:
        found = maker.specialised(kind)
        program, numbers = found.program, found.program.coefficients.itemsize // 8
        if not programs or (len(programs) + 1) * program.nbytes <= MAX_KEPT_BYTES:
            programs[kind] = program
        return _Figures(
            peak_bytes=bytes_needed(program, slicing, kind),
            seconds=predicted_seconds(program, slicing, kind),
            flops=2 * numbers**2 * sum(found.work.multiplications),
            bytes_moved=8 * numbers * sum(found.work.entries),
            is_complex=numbers == 2,
        )

    is_exact = slicing.kind_count <= MAX_KINDS
    counts = dict(slicing.kinds()) if is_exact else _sample(cuts)
    if any(cut.by_charge for cut in cuts):  # then each charge takes a template, which is slow to make
        with progress("planning slices", len(counts)) as advance:
            for kind in counts:
                figures(kind)
                advance()
    largest = max(counts, key=lambda kind: figures(kind).peak_bytes)
    if not is_exact:
        largest = _climbed(slicing, largest, lambda kind: figures(kind).peak_bytes)

    def total(figure: str) -> float:
        weighed = sum(count * getattr(figures(kind), figure) for kind, count in counts.items())
        return weighed * slicing.slices / sum(counts.values())

    loop = Loop(slicing, programs, total("seconds"), maker if len(programs) < slicing.kind_count else None)
    peak = figures(largest).peak_bytes if is_exact else int(MARGIN * figures(largest).peak_bytes)
    totals = PlanLoop(slicing.slices, (), 0, round(total("flops")), round(total("bytes_moved")))
    explained = partial(_explain, maker, largest, term.touched, totals, peak)
    return MeasuredLoop(loop, peak, any(figures(kind).is_complex for kind in (largest, *counts)), explained)


def _sample(cuts: Sequence[Cut]) -> Mapping[SliceKind, int]:
    rng = random.Random(0)
    return Counter(tuple(rng.choice(cut.parts) for cut in cuts) for _ in range(SAMPLES))


def _climbed(slicing: Slicing, start: SliceKind, size: Callable[[SliceKind], int]) -> SliceKind:
    """A kind of great size, found by changing one part at a time."""
    best = max(start, slicing.largest, key=size)
    for k, cut in enumerate(slicing.cuts):
        best = max(((*best[:k], part, *best[k + 1 :]) for part in cut.kinds), key=size)
    return best


def _explain(
    maker: ProgramMaker,
    largest: SliceKind,
    touched: Sequence[Sequence[int]],
    totals: PlanLoop,
    peak_bytes: int,
    names: Sequence[str],
) -> Plan:
    """The steps of the largest slice, with the totals of all. Each cut has `touched` some operands."""
    labels = [names[k] if k < len(names) else f"operand {k + 1}" for k in range(len(maker.typing.operands))]
    described = []
    for number, (cut, operands) in enumerate(zip(maker.slicing.cuts, touched, strict=True), 1):
        wires = "a wire" if len(cut.legs) == 1 else f"{len(cut.legs)} wires"
        if 0 < len(operands) <= 2:
            wires += " of " + " and ".join(dict.fromkeys(labels[k] for k in operands))
        described.append(f"P{number} cuts {wires} into {len(cut.parts):,} parts")
    for operand in maker.slicing.operands:
        maps = " ".join(f"P{cut + 1}" for cut in operand.cuts)
        labels.append(maps if isinstance(operand, Inclusion) else f"{labels[operand.operand]}[{maps}]")
    found = maker.specialised(largest)
    plan = explain(found.program, found.template.summaries, found.work, labels)
    loop = replace(totals, cuts=tuple(described), steps=len(plan.steps))
    return replace(plan, peak_bytes=peak_bytes, loops=(loop,))
