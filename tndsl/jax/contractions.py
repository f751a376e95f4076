"""The rule for a contraction: its whole backward pass is one program, which gives all its environments.

An open diagram keeps its intermediates for that program, if it can. Otherwise they are computed again.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tndsl.ir.contraction import Contraction, Typing
from tndsl.jax.environments import Environments, Hole, environments
from tndsl.jax.keeping import KeepingProgram
from tndsl.jax.steps import Pullback, changes_in_phase, is_traced, record, value_of
from tndsl.language.engine.compilation import compiled, in_force
from tndsl.language.engine.engines import unwrapped
from tndsl.language.engine.weights import require_finite
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Options


def contracted(
    contraction: Contraction, typing: Typing, operands: Sequence[Tensor], options: "Options | None"
) -> list[Any]:
    """The results of a contraction of tensors, some of which are traced. A closed result is a number."""
    values, options = [value_of(t) for t in operands], in_force(options)
    wanted, typing = tuple(k for k, t in enumerate(operands) if is_traced(t)), _typed_for(values, typing)
    # A program for real operands does not tell a tensor's adjoint from its transpose.
    may_keep = wanted and (typing.is_complex or not any(map(changes_in_phase, operands)))
    if may_keep and _is_open(typing) and (program := KeepingProgram.of(contraction, typing, options, wanted)):
        results, pullback = program.run(values)
        return record(operands, [unwrapped(result) for result in results], pullback)
    return record(operands, *_by_environments(contraction, typing, values, frozenset(wanted), options))


def _is_open(typing: Typing) -> bool:
    return any(any(result.rank) for result in typing.results)


def _by_environments(
    contraction: Contraction,
    typing: Typing,
    values: Sequence[Tensor],
    wanted: frozenset[int],
    options: "Options | None",
) -> tuple[list[Any], Pullback]:
    """The results, and a pullback that needs only the operands."""
    backward = options
    if backward is not None and isinstance(backward.optimizer, tuple):
        backward = replace(backward, optimizer=None)  # a path counts the tensors of the forward diagram

    def contract_holes(plan: Environments, gradients: Sequence[Any]) -> dict[Hole, Tensor]:
        """The gradient from each hole: Re tr(E dx) is Re ⟨E†, dx⟩, and Re tr(E dx†) is Re ⟨E, dx⟩."""
        available = [*values, *gradients]
        sources = [available[k] for k in plan.sources]
        found = _run(plan.contraction, plan.typing, sources, backward) if plan.holes else []
        return {hole: e if hole.adjoint else e.adjoint() for hole, e in zip(plan.holes, found, strict=True)}

    # Closed diagrams are read off their environments, which spares the forward contraction.
    early: dict[Hole, Tensor] = {}
    if not _is_open(typing):
        plan = environments(contraction, typing, wanted, tuple(range(len(typing.results))))
        witnesses = {hole.number: hole for hole in plan.degrees}
        if len(witnesses) == len(typing.results):
            early = contract_holes(plan, ())
    if early:
        holes = [witnesses[k] for k in range(len(witnesses))]
        results = [_closed(hole, early[hole], values[hole.operand]) / plan.degrees[hole] for hole in holes]
    else:
        results = [unwrapped(result) for result in _run(contraction, typing, values, options)]

    def pullback(*gradients: Any) -> list[Tensor | None]:
        reached = tuple(k for k, g in enumerate(gradients) if g is not None)
        parts = early or contract_holes(environments(contraction, typing, wanted, reached), gradients)
        totals: list[Tensor | None] = [None] * len(values)
        for (operand, adjoint, number), part in parts.items():
            if number is not None:
                if gradients[number] is None:
                    continue
                part = part * (gradients[number].conjugate() if adjoint else gradients[number])
            totals[operand] = part if (total := totals[operand]) is None else total + part
        return totals

    return results, pullback


def _closed(hole: Hole, part: Tensor, operand: Tensor) -> complex:
    """The diagram with its hole filled again."""
    return operand.inner(part) if hole.adjoint else part.inner(operand)


def _typed_for(operands: Sequence[Tensor], typing: Typing) -> Typing:
    is_complex = any(t._data.itemsize == 16 for t in operands)
    return typing if is_complex == typing.is_complex else replace(typing, is_complex=is_complex)


def _run(
    contraction: Contraction, typing: Typing, operands: Sequence[Tensor], options: "Options | None"
) -> list[Tensor]:
    results = compiled(contraction, _typed_for(operands, typing), options).run(operands)
    for result in results:
        require_finite(result)
    return results
