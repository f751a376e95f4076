"""The coefficients of each elementary move, derived from F and R. Every phase convention is here.

A rule takes the labels that a move reads, and lists the labels that it writes with their coefficients.
"""

from collections import defaultdict
from functools import cache
from itertools import product
from math import sqrt
from typing import Any, TypeAlias

from tndsl.fusion.columns import NEGLIGIBLE
from tndsl.support.cache import cached
from tndsl.symmetry.base import Charge, Symmetry

Outcomes: TypeAlias = list[tuple[tuple[Any, ...], complex]]
Matrix: TypeAlias = dict[tuple[Any, ...], Outcomes]


@cache
def _indices(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    return list(product(*map(range, shape)))


def _bytes(matrices: tuple[Matrix, Matrix]) -> int:
    return 500 + 400 * sum(map(len, matrices[0].values()))


@cached(_bytes)
def f_matrices(symmetry: Symmetry, a: Charge, b: Charge, c: Charge, d: Charge) -> tuple[Matrix, Matrix]:
    """The F move from (e, α, β) to (f, μ, ν), and its inverse.

    a   b   c        a   b   c
    ╰─α─╯   │        │   ╰─μ─╯
      e     │    →   │     f
      ╰──β──╯        ╰──ν──╯
         d              d
    """
    forward: Matrix = defaultdict(list)
    backward: Matrix = defaultdict(list)
    lefts = [e for e in symmetry.fuse(a, b) if d in symmetry.fuse(e, c)]
    rights = [f for f in symmetry.fuse(b, c) if d in symmetry.fuse(a, f)]
    for e in lefts:
        for f in rights:
            block = symmetry.f_array(a, b, c, d, e, f)
            for (alpha, beta, mu, nu), value in zip(
                _indices(block.shape), block.ravel().tolist(), strict=True
            ):
                if abs(value) > NEGLIGIBLE:
                    forward[e, alpha, beta].append(((f, mu, nu), value))
                    backward[f, mu, nu].append(((e, alpha, beta), value.conjugate()))
    return forward, backward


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


@cached(lambda outcomes: 200 * len(outcomes))
def braid(symmetry: Symmetry, over: bool, a: Charge, b: Charge, c: Charge, vertex: int) -> Outcomes:
    """Exchange the branches of a vertex, the left one passing in front if `over`.

    b   a
     ╲ ╱         b   a
      ╱      →   ╰─ν─╯
     ╱ ╲           c
    a─μ─b
      c
    """
    matrix = symmetry.r_array(a, b, c) if over else symmetry.r_array(b, a, c).conj().T
    return [((nu,), complex(value)) for nu, value in enumerate(matrix[vertex]) if abs(value) > NEGLIGIBLE]


@cached(lambda outcomes: 200 * len(outcomes))
def undual(
    symmetry: Symmetry, left_dual: bool, right_dual: bool, x: Charge, y: Charge, z: Charge, vertex: int
) -> Outcomes:
    """Write the dual of the vertex c → a b as a splitting vertex z → x y, where x, y, z = b̄, ā, c̄.

    The dual is the adjoint turned by half a turn, so it is what nested cups on a and b leave behind:

        c      x   y
      ╭─μ─╮    │   │         c   x   y
      a   b    │   │    =    │   ╰─ν─╯
      │   ╰────╯   │         ╰─────╯
      ╰────────────╯
    """
    a, b, c, one = symmetry.dual(y), symmetry.dual(x), symmetry.dual(z), symmetry.vacuum
    cups = cup(symmetry, a, not right_dual) * cup(symmetry, b, not left_dual) / sqrt(symmetry.dim(c))
    # Two F moves take the cups into that shape. The vacuum makes each a matrix over vertices alone.
    first = symmetry.f_array(a, b, x, a, c, one)[vertex, :, 0, 0].conj()
    second = symmetry.f_array(c, x, y, one, a, z)[:, 0, :, 0]
    values = (cups * (first @ second)).tolist()
    return [((nu,), value) for nu, value in enumerate(values) if abs(value) > NEGLIGIBLE]
