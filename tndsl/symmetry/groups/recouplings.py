"""The F symbols of SU(n), as overlaps of the highest states of two trees."""

from collections.abc import Sequence

import numpy as np

from tndsl.support.cache import cached
from tndsl.support.limits import require_memory
from tndsl.symmetry.equations import join
from tndsl.symmetry.groups.couplings import coefficients, highest
from tndsl.symmetry.groups.patterns import depth_in_product, dimension, irrep, outcomes
from tndsl.symmetry.groups.representations import tidy
from tndsl.symmetry.labels import Dynkin

Blocks = dict[tuple[Dynkin, Dynkin], np.ndarray]  # of one F matrix, by its inner charges


def multiplicity(a: Dynkin, b: Dynkin, c: Dynkin) -> int:
    return outcomes(*sorted((a, b))).get(c, 0)


def recoupling(a: Dynkin, b: Dynkin, c: Dynkin, d: Dynkin, e: Dynkin, f: Dynkin) -> np.ndarray:
    """The array F[α, β, μ, ν]."""
    if not (any(a) and any(b) and any(c)):
        shape = [multiplicity(*vertex) for vertex in ((a, b, e), (e, c, d), (b, c, f), (a, f, d))]
        return np.eye(shape[0] * shape[1]).reshape(shape)
    # A bend needs one block of a matrix that can be huge. Any other move needs all of it.
    if not (any(e) and any(f)):
        return _blocks(a, b, c, d, [e], [f])[e, f]
    return _matrix(a, b, c, d)[e, f].copy()


@cached(lambda blocks: sum(block.nbytes + 250 for block in blocks.values()))
def _matrix(a: Dynkin, b: Dynkin, c: Dynkin, d: Dynkin) -> Blocks:
    lefts = [e for e in outcomes(*sorted((a, b))) if multiplicity(e, c, d)]
    return _blocks(a, b, c, d, lefts, [f for f in outcomes(*sorted((b, c))) if multiplicity(a, f, d)])


def _blocks(
    a: Dynkin, b: Dynkin, c: Dynkin, d: Dynkin, lefts: Sequence[Dynkin], rights: Sequence[Dynkin]
) -> Blocks:
    """F for these inner charges. Only the product states |x, y, z⟩ with the highest weight of d count."""
    x, y, z = _product_states([irrep(leaf).depths for leaf in (a, b, c)], depth_in_product(a, b, c, d))
    trees = sum(multiplicity(a, b, e) * multiplicity(e, c, d) for e in lefts)
    require_memory(32 * len(z) * trees, f"the F symbol of {a} ⊗ {b} ⊗ {c}")
    old = [coefficients(a, b, e, x, y).swapaxes(1, 2) @ _outer(e, c, d, False)[z] for e in lefts]
    new = [coefficients(b, c, f, y, z).swapaxes(1, 2) @ _outer(f, a, d, True)[x] for f in rights]
    matrix = tidy(_side_by_side(old).T @ _side_by_side(new))
    blocks, row = {}, 0
    for e, left in zip(lefts, old, strict=True):
        column = 0
        for f, right in zip(rights, new, strict=True):
            block = matrix[row : row + left[0].size, column : column + right[0].size]
            blocks[e, f] = block.reshape(*left.shape[1:], *right.shape[1:])
            column += right[0].size
        row += left[0].size
    return blocks


def _product_states(depths: list[np.ndarray], total: int) -> list[np.ndarray]:
    """The states of three leaves whose depths add up to the total. The largest leaf is only searched."""
    small, middle, large = sorted(range(3), key=lambda leaf: len(depths[leaf]))
    rest = total - depths[small][:, None] - depths[middle]
    pairs, found = join(rest.ravel(), depths[large])
    states = {small: pairs // rest.shape[1], middle: pairs % rest.shape[1], large: found}
    return [states[leaf] for leaf in range(3)]


@cached(lambda array: array.nbytes)
def _outer(inner: Dynkin, leaf: Dynkin, total: Dynkin, leaf_is_first: bool) -> np.ndarray:
    """The highest states of the total as [state of the leaf, k, μ], with k as in `coefficients`."""
    if leaf_is_first:
        of_leaf, of_inner, amplitudes = highest(leaf, inner, total)
    else:
        of_inner, of_leaf, amplitudes = highest(inner, leaf, total)
    array = np.zeros((dimension(leaf), irrep(inner).widest, amplitudes.shape[1]))
    array[of_leaf, irrep(inner).within_weight[of_inner]] = amplitudes
    return array


def _side_by_side(trees: Sequence[np.ndarray]) -> np.ndarray:
    return np.hstack([tree.reshape(len(tree), -1) for tree in trees])
