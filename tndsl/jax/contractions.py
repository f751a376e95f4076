"""The rule for a contraction: its whole backward pass is one more contraction, that of its environments."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tndsl.ir.contraction import Contraction, Typing
from tndsl.jax.environments import Environments, Hole, environments
from tndsl.jax.steps import is_traced, record, value_of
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
    values = [value_of(t) for t in operands]
    wanted = frozenset(k for k, t in enumerate(operands) if is_traced(t))
    backward = in_force(options)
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
    if not any(any(result.rank) for result in typing.results):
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

    return record(operands, results, pullback)


def _closed(hole: Hole, part: Tensor, operand: Tensor) -> complex:
    """The diagram with its hole filled again."""
    return operand.inner(part) if hole.adjoint else part.inner(operand)


def _run(
    contraction: Contraction, typing: Typing, operands: Sequence[Tensor], options: "Options | None"
) -> list[Tensor]:
    is_complex = any(t._data.itemsize == 16 for t in operands)
    if is_complex != typing.is_complex:
        typing = replace(typing, is_complex=is_complex)
    results = compiled(contraction, typing, options).run(operands)
    for result in results:
        require_finite(result)
    return results
