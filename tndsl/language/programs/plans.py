"""Plans that outlive the process that made them: as stored values, and as an engine that runs them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tndsl.compiler import Compiled, Options, Plan
from tndsl.compiler.compiled import CompiledProgram
from tndsl.compiler.slicing.slice_sum import CompiledSlices, SliceSum
from tndsl.ir.contraction import Term
from tndsl.language.engine.compilation import compile_anew
from tndsl.language.engine.engines import Application, Engine
from tndsl.language.programs.stored_loops import loop_from_stored, loop_to_stored, tables_of
from tndsl.runtime.program import Program
from tndsl.runtime.validation import validate
from tndsl.support.errors import Error
from tndsl.tensor.signature import Signature, checked_signature
from tndsl.tensor.tensor import Tensor

# Raise this whenever a stored plan would mean something else: a change to the runtime's tables, to the order
# of a tensor's entries, to a symmetry's gauge, to the parts of a `Cut` or to `identity`, or a fault mended
# in what the compiler emits.
PLAN_VERSION = 1

Identity = tuple[Any, ...]


@dataclass(frozen=True)
class StoredPlan:
    program: Program | SliceSum
    constants: tuple[Tensor, ...] = ()


def identity(application: Application) -> Identity:
    """Its contraction and typing as nested tuples, which can be stored, and compared as they are."""
    typing = application.typing
    return (
        typing.symmetry,
        tuple(map(_legs, typing.operands)),
        tuple(map(_legs, typing.results)),
        typing.is_complex,
        typing.ports,
        tuple(tuple(map(_term, terms)) for terms in application.contraction.results),
    )


def _legs(signature: Signature) -> tuple[Any, ...]:
    return signature.outputs, signature.inputs


def _term(term: Term) -> tuple[Any, ...]:
    factors = tuple((f.kind.value, f.outputs, f.inputs, f.operand, f.adjoint) for f in term.factors)
    return term.coefficient, factors, term.outputs, term.inputs


def to_stored(application: Application, compiled: Compiled) -> dict[str, Any] | None:
    """None for slices of too many kinds, whose programs are made only as they are needed."""
    stored: dict[str, Any] = {"application": identity(application)}
    if isinstance(compiled, CompiledProgram):
        return stored | {"program": tables_of(compiled.program), "constants": list(compiled.constants)}
    assert isinstance(compiled, CompiledSlices)
    if any(loop.maker for loop in compiled.slices.loops):
        return None
    return stored | {"loops": list(map(loop_to_stored, compiled.slices.loops))}


def from_stored(value: Any) -> tuple[Identity, StoredPlan]:
    """A plan runs only for an application equal to its identity, so these are the sizes that it will meet."""
    match value:
        case {"application": (symmetry, tuple(operands), tuple(results), bool(is_complex), _, _) as key}:
            given = [checked_signature(outputs, inputs, symmetry) for outputs, inputs in operands]
            result_sizes = [checked_signature(outputs, inputs, symmetry).size for outputs, inputs in results]
        case _:
            raise Error("a stored plan lacks its application")
    match value:
        case {"program": dict(tables), "constants": list(constants)} if all(
            isinstance(constant, Tensor) for constant in constants
        ):
            program = Program(**tables)
            operand_sizes = [each.size for each in (*given, *constants)]
            is_complex = is_complex or any(constant.dtype.kind == "c" for constant in constants)
            validate(program, operand_sizes, result_sizes, is_complex)
            return key, StoredPlan(program, tuple(constants))
        case {"loops": list(stored)} if stored:
            loops = (loop_from_stored(one, symmetry, given, result_sizes, is_complex) for one in stored)
            return key, StoredPlan(SliceSum(tuple(loops), sum(result_sizes)))
    raise Error("a stored plan lacks its tables, its constants or its loops")


class Planned(Engine):
    """Runs the stored plan of an application that has one, and compiles any other."""

    def __init__(self, plans: Mapping[Identity, StoredPlan], options: Options | None) -> None:
        super().__init__(options)
        self._plans = plans

    def compile(self, application: Application) -> Compiled:
        if (plan := self._plans.get(identity(application))) is None:
            return super().compile(application)

        def explain(names: Any) -> Plan:
            return compile_anew(application.contraction, application.typing, self.options).explain(names)

        if isinstance(plan.program, SliceSum):
            return CompiledSlices(plan.program, application.typing.results, explain)
        return CompiledProgram(plan.program, application.typing.results, explain, plan.constants)
