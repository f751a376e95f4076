"""Loops over slices as stored values: the cuts of each, and a program for every kind of slice."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from tndsl.compiler.slicing.cuts import MAX_PARTS, MAX_SLICES, Cut
from tndsl.compiler.slicing.loop import Loop, all_kinds, kind_count, predicted_seconds, slices_of_kind
from tndsl.runtime.program import Program
from tndsl.runtime.validation import validate
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.signature import checked_signature


def tables_of(program: Program) -> dict[str, Any]:
    return {field.name: getattr(program, field.name) for field in fields(Program)}


def loop_to_stored(loop: Loop) -> dict[str, Any]:
    """The loop must hold all its programs."""
    return {
        "cuts": [{"legs": cut.legs, "count": cut.count, "by_charge": cut.by_charge} for cut in loop.cuts],
        "programs": [tables_of(loop.programs[kind]) for kind in all_kinds(loop.cuts)],
    }


def loop_from_stored(
    value: Any,
    symmetry: Symmetry,
    operand_sizes: Sequence[int],
    result_sizes: Sequence[int],
    is_complex: bool,
) -> Loop:
    """Each program is checked against the operands and the maps P that it will be given."""
    match value:
        case {"cuts": list(stored_cuts), "programs": list(tables)}:
            cuts = tuple(_cut(stored, symmetry) for stored in stored_cuts)
        case _:
            raise Error("a stored loop lacks its cuts or its programs")
    if len(tables) != kind_count(cuts):
        raise Error("a stored plan is damaged: its programs do not match its slices")
    programs = {kind: Program(**stored) for kind, stored in zip(all_kinds(cuts), tables, strict=True)}
    for kind, program in programs.items():
        inclusions = [cut.signature(part).size for cut, part in zip(cuts, kind, strict=True)]
        validate(program, [*operand_sizes, *inclusions], result_sizes, is_complex)
    seconds = sum(
        slices_of_kind(cuts, kind) * predicted_seconds(program) for kind, program in programs.items()
    )
    loop = Loop(cuts, programs, seconds)
    if loop.slices > MAX_SLICES or not 0 < seconds < 1e100:
        raise Error("a stored plan is damaged: its slices would never end")
    return loop


def _cut(value: Any, symmetry: Symmetry) -> Cut:
    match value:
        case {"legs": tuple(legs), "count": int(count), "by_charge": bool(by_charge)} if legs:
            cut = Cut(checked_signature(legs, (), symmetry).outputs, count, by_charge)
            if 0 < count <= min(cut.width, MAX_PARTS):
                return cut
    raise Error("a stored plan is damaged: a cut does not fit its wires")
