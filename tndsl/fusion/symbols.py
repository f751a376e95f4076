"""The coefficients of each elementary move, derived from F and R. Every phase convention is here.

A rule takes the labels that a move reads, and lists the labels that it writes with their coefficients.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import sqrt
from typing import Any, TypeAlias

import numpy as np

from tndsl.fusion.columns import NEGLIGIBLE
from tndsl.fusion.rules import dual_charges, fusions
from tndsl.support.cache import cached, memoised
from tndsl.symmetry.base import Charge, Symmetry

Outcomes: TypeAlias = list[tuple[tuple[Any, ...], complex]]
Entries: TypeAlias = tuple[tuple[int, int, int, int, complex], ...]  # α, β, μ, ν and the value


@dataclass(frozen=True, eq=False)
class Rule:
    """A function of `Symbols`, some settings and the labels that it reads. Charges stand before vertices."""

    outcomes: Callable[..., Outcomes]
    reads: tuple[int, int]  # how many charges, and how many vertices
    writes: tuple[int, int]


def rule(reads: tuple[int, int], writes: tuple[int, int] = (0, 0)) -> Callable[..., Rule]:
    return partial(Rule, reads=reads, writes=writes)


@memoised(lambda entries: 250 + 120 * len(entries))
def _f_entries(symmetry: Symmetry) -> Callable[[tuple[Charge, ...]], Entries]:
    """For charges a, b, c, d, e, f whose vertices exist, the entries of their F symbol that are not 0."""
    fuse = fusions(symmetry)

    def entries(charges: tuple[Charge, ...]) -> Entries:
        a, b, c, d, e, f = charges
        is_simple = (
            fuse[a, b].count(e) == fuse[e, c].count(d) == fuse[b, c].count(f) == fuse[a, f].count(d) == 1
        )
        if is_simple and isinstance(value := symmetry.f_symbol(*charges), float):  # which needs no array
            return ((0, 0, 0, 0, value),) if abs(value) > NEGLIGIBLE else ()
        block = symmetry.f_array(*charges)
        places = (np.abs(block) > NEGLIGIBLE).nonzero()
        return tuple(zip(*(axis.tolist() for axis in places), block[places].tolist(), strict=True))

    return entries


@memoised(lambda value: 150)
def _cups(symmetry: Symmetry) -> Callable[[tuple[Charge, bool]], complex]:
    return lambda key: cup(symmetry, *key)


class Symbols:
    """A symmetry, with the tables of its answers at hand. A rule asks them several times for each outcome."""

    def __init__(self, symmetry: Symmetry) -> None:
        self.symmetry = symmetry
        self.fuse, self.dual = fusions(symmetry), dual_charges(symmetry)
        self.f, self.cup = _f_entries(symmetry), _cups(symmetry)


@rule(reads=(5, 2), writes=(1, 2))
def f_move(symbols: Symbols, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, *old: int) -> Outcomes:
    """The F move from (e, α, β) to (f, μ, ν).

    a   b   c        a   b   c
    ╰─α─╯   │        │   ╰─μ─╯
      e     │    →   │     f
      ╰──β──╯        ╰──ν──╯
         d              d
    """
    allowed = symbols.fuse[symbols.dual[a], d]
    return [
        ((f, mu, nu), value)
        for f in dict.fromkeys(symbols.fuse[b, c])
        if f in allowed
        for alpha, beta, mu, nu, value in symbols.f[a, b, c, d, e, f]
        if (alpha, beta) == old
    ]


@rule(reads=(5, 2), writes=(1, 2))
def inverse_f_move(
    symbols: Symbols, a: Charge, b: Charge, c: Charge, d: Charge, f: Charge, *old: int
) -> Outcomes:
    """From (f, μ, ν) back to (e, α, β). F is unitary."""
    allowed = symbols.fuse[d, symbols.dual[c]]
    return [
        ((e, alpha, beta), value.conjugate())
        for e in dict.fromkeys(symbols.fuse[a, b])
        if e in allowed
        for alpha, beta, mu, nu, value in symbols.f[a, b, c, d, e, f]
        if (mu, nu) == old
    ]


@cached()
def indicator(symmetry: Symmetry, a: Charge) -> complex:
    """κ_a = d_a F[a ā a → a](1, 1): the phase of the vertex 1 → a ā under half a turn."""
    return complex(symmetry.frobenius_schur(a))


def cup_phase(symmetry: Symmetry, a: Charge, is_dual: bool) -> complex:
    """A cup is √d_a times this phase times the vertex 1 → a ā, where a leaves by its left leg.

    The cup on V V' has no phase; the zig-zag identity then fixes that on V' V. A cap is a cup's adjoint.
    """
    return indicator(symmetry, symmetry.dual(a)) if is_dual else 1


def cup(symmetry: Symmetry, a: Charge, is_dual: bool) -> complex:
    """The coefficient of the vertex 1 → a ā in a cup."""
    return sqrt(symmetry.dim(a)) * cup_phase(symmetry, a, is_dual)


def flip_phase(symmetry: Symmetry, a: Charge, is_dual: bool) -> complex:
    """A flip met from its output: the cap in front of it and the cup behind it have like arrows."""
    conjugate = symmetry.dual(a)
    return cup_phase(symmetry, conjugate, is_dual) / cup_phase(symmetry, conjugate, not is_dual)


def transposition_phase(symmetry: Symmetry, c: Charge, rows_dual: bool, columns_dual: bool) -> complex:
    """When rows and columns change places, block c becomes block c̄ transposed, times this phase."""
    before = cup_phase(symmetry, c, not columns_dual)
    after = cup_phase(symmetry, symmetry.dual(c), not rows_dual)
    return before * indicator(symmetry, c) / after


@rule(reads=(3, 1), writes=(0, 1))
def braid(symbols: Symbols, over: bool, a: Charge, b: Charge, c: Charge, vertex: int) -> Outcomes:
    """Exchange the branches of a vertex, the left one passing in front if `over`.

    b   a
     ╲ ╱         b   a
      ╱      →   ╰─ν─╯
     ╱ ╲           c
    a─μ─b
      c
    """
    matrix = symbols.symmetry.r_array(a, b, c) if over else symbols.symmetry.r_array(b, a, c).conj().T
    return [((nu,), value) for nu, value in enumerate(matrix[vertex].tolist()) if abs(value) > NEGLIGIBLE]


@rule(reads=(3, 1), writes=(0, 1))
def undual(
    symbols: Symbols, left_dual: bool, right_dual: bool, x: Charge, y: Charge, z: Charge, vertex: int
) -> Outcomes:
    """Write the dual of the vertex c → a b as a splitting vertex z → x y, where x, y, z = b̄, ā, c̄.

    The dual is the adjoint turned by half a turn, so it is what nested cups on a and b leave behind:

        c      x   y
      ╭─μ─╮    │   │         c   x   y
      a   b    │   │    =    │   ╰─ν─╯
      │   ╰────╯   │         ╰─────╯
      ╰────────────╯
    """
    a, b, c, one = symbols.dual[y], symbols.dual[x], symbols.dual[z], symbols.symmetry.vacuum
    cups = symbols.cup[a, not right_dual] * symbols.cup[b, not left_dual] / sqrt(symbols.symmetry.dim(c))
    # Two F moves take the cups into that shape. The vacuum makes each a matrix over vertices alone.
    values: dict[int, complex] = {}
    for mu, middle, _, _, first in symbols.f[a, b, x, a, c, one]:
        for other, _, nu, _, second in symbols.f[c, x, y, one, a, z]:
            if mu == vertex and middle == other:
                values[nu] = values.get(nu, 0) + first.conjugate() * second
    return [((nu,), cups * value) for nu, value in values.items() if abs(cups * value) > NEGLIGIBLE]


@rule(reads=(1, 0))
def bend_up(symbols: Symbols, is_dual: bool, c: Charge) -> Outcomes:
    """The columns of block c are bent up beside its rows, by a cup."""
    return [((), symbols.cup[c, is_dual])]


@rule(reads=(1, 0))
def turn(symbols: Symbols, a: Charge) -> Outcomes:
    """Half a turn of the vertex 1 → a ā."""
    return [((), indicator(symbols.symmetry, a))]


@rule(reads=(1, 0))
def twist(symbols: Symbols, inverse: bool, a: Charge) -> Outcomes:
    return [((), symbols.symmetry.twist(a) ** (-1 if inverse else 1))]


@rule(reads=(1, 0))
def flip(symbols: Symbols, is_dual: bool, a: Charge) -> Outcomes:
    return [((), flip_phase(symbols.symmetry, a, is_dual))]


@rule(reads=(0, 0), writes=(3, 1))
def open_cup(symbols: Symbols, is_dual: bool, charges: tuple[Charge, ...]) -> Outcomes:
    """A new vertex 1 → a ā, for each of the charges a."""
    return [((a, symbols.dual[a], symbols.symmetry.vacuum, 0), symbols.cup[a, is_dual]) for a in charges]


@rule(reads=(3, 0))
def close_cap(symbols: Symbols, is_dual: bool, a: Charge, b: Charge, total: Charge) -> Outcomes:
    """A cap takes the vertex 1 → a ā away, and gives 0 on any other."""
    if b != symbols.dual[a] or total != symbols.symmetry.vacuum:
        return []
    return [((), symbols.cup[a, is_dual].conjugate())]


@rule(reads=(1, 0))
def count_copies(symbols: Symbols, degeneracies: tuple[tuple[Charge, int], ...], a: Charge) -> Outcomes:
    """A closed loop counts each charge as often as its space has it."""
    return [((), count) for charge, count in degeneracies if charge == a and count]
