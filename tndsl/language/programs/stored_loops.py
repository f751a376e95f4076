"""Loops over slices as stored values: the cuts of each, and a program for every kind of slice."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from tndsl.compiler.slicing.cuts import MAX_PARTS, MAX_SLICES, Cut
from tndsl.compiler.slicing.loop import Loop, predicted_seconds
from tndsl.compiler.slicing.slices import Inclusion, Restriction, Slicing
from tndsl.runtime.program import Program
from tndsl.runtime.validation import validate
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.signature import Signature, checked_signature


def tables_of(program: Program) -> dict[str, Any]:
    return {field.name: getattr(program, field.name) for field in fields(Program)}


def loop_to_stored(loop: Loop) -> dict[str, Any]:
    """The loop must hold all its programs."""
    slicing = loop.slicing
    return {
        "cuts": [{"legs": cut.legs, "count": cut.count, "by_charge": cut.by_charge} for cut in slicing.cuts],
        "operands": [
            {"cut": x.cut}
            if isinstance(x, Inclusion)
            else {"operand": x.operand, "legs": x.legs, "cuts": x.cuts}
            for x in slicing.operands
        ],
        "programs": [tables_of(loop.programs[kind]) for kind, _ in slicing.kinds()],
    }


def loop_from_stored(
    value: Any, symmetry: Symmetry, given: Sequence[Signature], result_sizes: Sequence[int], is_complex: bool
) -> Loop:
    """Each program is checked against the operands that it will be `given`, and those of its slices."""
    match value:
        case {"cuts": list(stored_cuts), "operands": list(operands), "programs": list(tables)}:
            cuts = tuple(_cut(stored, symmetry) for stored in stored_cuts)
            slicing = Slicing(cuts, tuple(_operand(stored, cuts, given) for stored in operands))
        case _:
            raise Error("a stored loop lacks its cuts, its operands or its programs")
    if len(tables) != slicing.kind_count:
        raise _damaged("its programs do not match its slices")
    programs, seconds = {}, 0.0
    for (kind, count), stored in zip(slicing.kinds(), tables, strict=True):
        programs[kind] = program = Program(**stored)
        validate(
            program, [each.size for each in (*given, *slicing.signatures(kind))], result_sizes, is_complex
        )
        seconds += count * predicted_seconds(program, slicing, kind)
    if slicing.slices > MAX_SLICES or not 0 < seconds < 1e100:
        raise _damaged("its slices would never end")
    return Loop(slicing, programs, seconds)


def _cut(value: Any, symmetry: Symmetry) -> Cut:
    match value:
        case {"legs": tuple(legs), "count": int(count), "by_charge": bool(by_charge)} if legs:
            cut = Cut(checked_signature(legs, (), symmetry).outputs, count, by_charge)
            if 0 < count <= min(cut.width, MAX_PARTS):
                return cut
    raise _damaged("a cut does not fit its wires")


def _operand(value: Any, cuts: Sequence[Cut], given: Sequence[Signature]) -> Inclusion | Restriction:
    match value:
        case {"cut": int(number)} if 0 <= number < len(cuts):
            return Inclusion(number)
        case {"operand": int(number), "legs": tuple(legs), "cuts": tuple(numbers)} if (
            0 <= number < len(given)
        ):
            spaces = dict(enumerate(given[number].outputs + given[number].inputs))
            wires = {k: (cut.whole, cut.whole.dual) for k, cut in enumerate(cuts)}
            is_sound = len(legs) == len(numbers) and all(type(k) is int for k in legs + numbers)
            if is_sound and all(
                spaces.get(leg) in wires.get(k, ()) for leg, k in zip(legs, numbers, strict=True)
            ):
                return Restriction(number, given[number], legs, numbers)
    raise _damaged("an operand of a slice does not fit its cuts")


def _damaged(what: str) -> Error:
    return Error(f"a stored plan is damaged: {what}")
