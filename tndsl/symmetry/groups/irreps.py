"""The irreps of a finite group, found in its regular representation by splitting it into eigenspaces.

Every choice is made by the operators of the elements, taken in their order, so the results depend on the
multiplication table alone.
"""

from collections.abc import Iterable

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.groups.bases import eigenspaces, fixed_basis
from tndsl.symmetry.groups.elements import Elements
from tndsl.symmetry.groups.representations import tidy

MAX_IRREPS = 200


def characters(group: Elements) -> np.ndarray:
    """The table [irrep, element]: the trivial irrep first, and then by rising dimension.

    They are the common eigenvectors of the elements' operators, restricted to the class functions.
    """
    classes = group.classes()
    firsts, sizes = np.unique(classes, return_counts=True)
    if len(firsts) > MAX_IRREPS:
        raise Error(
            f"this group has {len(firsts):,} irreps, and the limit is {MAX_IRREPS}",
            "`Z(n)`, `Dihedral(n)` and products of symmetries may have more",
        )
    spaces = [(classes[:, None] == firsts) / np.sqrt(sizes)]
    for g in firsts[1:]:
        for part in (1, 1j):
            spaces = [piece for space in spaces for piece in _split(group, space, g, part)]
    vectors = np.hstack(spaces).T
    table = tidy(vectors * (np.sqrt(group.size) * abs(vectors[:, :1]) / vectors[:, :1]))
    return np.array(sorted(table, key=lambda row: (round(row[0].real), row.mean().real < 0.5)))


def irrep(group: Elements, character: np.ndarray) -> np.ndarray:
    """The unitary matrix of every element. They are real if the irrep is.

    The first basis vector is the highest eigenvector of the first element, then of the next where that
    leaves a choice, and so on. The others come from its orbit by Gram-Schmidt.
    """
    dim = round(character[0].real)
    if dim == 1:
        return tidy(character)[:, None, None]
    is_real = character[group.table.diagonal()].mean().real > 0.5  # the Frobenius-Schur indicator
    # The functions x → ⟨u|ρ(x)|v⟩ span dim² dimensions, and translation from the left acts on u.
    projector = tidy(character)[group.table[:, group.inverses]]
    space = np.random.default_rng(0).normal(size=(group.size, dim**2))
    for _ in range(2):
        space = np.linalg.qr(projector @ space)[0]
    for g, part in _operators(group, is_real):
        if space.shape[1] == dim:
            break
        space = _split(group, space, g, part)[0]
    # Now u is fixed, and row x holds ⟨u|ρ(x), in some basis.
    rows = fixed_basis(space) * np.sqrt(group.size / dim)
    return tidy(np.array([rows.conj().T @ rows[column] for column in group.table.T]) * (dim / group.size))


def _operators(group: Elements, is_real: bool) -> Iterable[tuple[int, complex]]:
    """They span all real symmetric matrices of a real irrep, and all Hermitian ones of any other."""
    return ((g, part) for g in range(1, group.size) for part in ((1,) if is_real else (1, 1j)))


def _split(group: Elements, space: np.ndarray, g: int, part: complex) -> list[np.ndarray]:
    """By the real (`part` = 1) or imaginary (i) part of the translation f(x) → f(g x)."""
    if space.shape[1] == 1:
        return [space]
    matrix = space.conj().T @ space[group.table[g]] / part
    return eigenspaces(space, (matrix + matrix.conj().T) / 2)
