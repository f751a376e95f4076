"""Expectation values and correlators of operators on the physical lattice."""

from collections.abc import Sequence
from typing import Any

from tndsl.algorithms.mera.layer import Circuit, Tensors, ghost
from tndsl.algorithms.mera.lines import lifter, overlap
from tndsl.algorithms.mera.problem import Problem
from tndsl.operators.terms import identity, least_block, placed, side_by_side, site_of, type_of
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

MAX_DISTANCES = 200


def expectation(problem: Problem, densities: Sequence[Tensors], o: Tensor) -> float | complex:
    if (site := site_of(o, "o")) != problem.h.outputs[0]:
        raise Error(f"`o` acts on sites {site}, but those of the chain are {problem.h.outputs[0]}")
    if (needed := least_block(o, problem.scheme.width)) > problem.block:
        raise Error(
            f"an operator on {len(o.outputs)} sites is too wide for this MERA",
            f"it would work with a state found with block={needed}",
        )
    total = sum((rho @ term).trace() for rho, term in zip(densities[0], problem.spread(o), strict=True))
    return plain(total / problem.filling(len(o.outputs)))


def correlator(
    problem: Problem, circuit: Circuit, densities: Sequence[Tensors], a: Tensor, b: Tensor, count: int
) -> list[list[Any]]:
    """The operators stand where they keep to two sites as they ascend, until they are neighbours."""
    scheme, last = problem.scheme, len(circuit) - 1
    if circuit[0].geometry.sites is not None:
        raise Error("correlators are those of a ring or an infinite chain, and this chain is open")
    if count > MAX_DISTANCES:
        raise Error(f"`count` may be at most {MAX_DISTANCES}, not {count}")
    rising = ready = [_on_two_blocks(problem, a, "a"), _on_two_blocks(problem, b, "b")]
    p, q = ready[0].outputs[:2]
    if (p, q) != ready[1].outputs[:2]:
        raise Error("`a` and `b` must trail the same charge lines, since those of b end on the adjoint of a")
    found: list[list[Any]] = []
    for level in range(count if problem.repeats else min(count, last + 1)):
        layer = circuit[min(level, last)]
        value = overlap(layer, densities[min(level, last) + 1], *ready)
        found.append([2 * problem.block * scheme.factor**level, plain(value)])
        ready = list(map(lifter(layer, scheme.two_site[-1], p, q), rising))
        rising = list(map(lifter(layer, scheme.two_site[0], p, q), rising))
    return found


def _on_two_blocks(problem: Problem, o: Any, name: str) -> Tensor:
    """A user's operator with none, one or both of its lines, as one with both on two blocked sites."""
    site, block, symmetry = problem.h.outputs[0], problem.block, problem.symmetry
    if not isinstance(o, Tensor):
        raise Error(f"`{name}` must be a tensor, not {type(o).__name__}")
    lines = len(o.outputs) - len(o.inputs)
    if not (0 <= lines <= 2 and set(o.inputs) == {site} and o.outputs[lines:] == o.inputs):
        raise Error(
            f"`{name}` must act on sites {site}, but it is {type_of(o)}",
            "a charged operator has the line that it trails as its first output: `Line Site <- Site`",
        )
    if len(o.inputs) > 2 * block:
        raise Error(
            f"an operator on {len(o.inputs)} sites is too wide for this MERA",
            f"it would work with a state found with block={(len(o.inputs) + 1) // 2}",
        )
    trailed = o.outputs[:lines] + (ghost(site),) * (2 - lines)
    o = o.regroup(trailed + o.inputs, o.inputs)
    fusing = side_by_side([identity(symmetry, [problem.site], [site] * block)] * 2)
    return (
        placed(fusing, trailed, []) @ placed(o, [], [site] * (2 * block - len(o.inputs))) @ fusing.adjoint()
    )


def plain(value: complex) -> float | complex:
    return value.real if abs(value.imag) <= 1e-12 * abs(value.real) else value
