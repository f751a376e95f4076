"""The part of a coarse Hamiltonian that a repeating layer only rescales.

The terms are a sum of eigenoperators of the ascending map. The Hamiltonian of a conformal field theory has
the dimension 2. What lies below would open a gap as it ascends, and what lies above remembers the lattice.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tndsl.algorithms.mera.infinite import InfiniteChain, TermVectors
from tndsl.algorithms.mera.layer import Layer, Tensors
from tndsl.algorithms.mera.schemes import Scheme
from tndsl.tensor.tensor import Tensor

PRODUCTS = 30
# Between these distances from the Hamiltonian's own dimension, a part counts as marginal and stays as it is.
RELEVANT, IRRELEVANT = 0.2, 0.03
NEAR = 0.15  # the relative difference of eigenvalues below which two estimates are of one field


class CoarseChain(InfiniteChain):
    """An infinite chain of coarse sites, with a term for each kind of bond."""

    def __init__(self, terms: Tensors, scheme: Scheme) -> None:
        self._given = [(term + term.adjoint()) / 2 for term in terms]
        super().__init__(sum(self._given[1:], self._given[0]) / len(terms), scheme, 1)

    @cached_property
    def terms(self) -> list[Tensor]:
        return [term / self.unit for term in self._given]


def nearer_the_fixed_point(layer: Layer, terms: Tensors, densities: Tensors, ascents: int) -> CoarseChain:
    """The terms with their irrelevant parts as so many layers up, and their relevant ones as so many down.

    `densities` is the layer's fixed point. Removing those parts at once would trust the layer far from the
    Hamiltonian that it was made for, and ruins states of small bonds.
    """
    vectors, factor = TermVectors(layer), layer.geometry.scheme.factor
    values, parts, basis = _resolved(vectors, terms, densities)
    growth = values / _own_eigenvalue(values, parts, factor)
    shares = np.where(abs(growth) < factor**-IRRELEVANT, growth**ascents, 1)
    is_relevant = abs(growth) > factor**RELEVANT
    shares[is_relevant] = abs(growth[is_relevant]) ** -ascents
    return CoarseChain(vectors.split((parts @ shares).real @ basis), layer.geometry.scheme)


def part_of_dimension(layer: Layer, terms: Tensors, densities: Tensors, dimension: float) -> list[Tensor]:
    """The terms without their parts of other dimensions."""
    vectors, factor = TermVectors(layer), layer.geometry.scheme.factor
    values, parts, basis = _resolved(vectors, terms, densities)
    return vectors.split((parts @ (abs(abs(values) * factor**dimension - 1) < NEAR)).real @ basis)


def _resolved(vectors: TermVectors, terms: Tensors, densities: Tensors) -> tuple[np.ndarray, ...]:
    """Eigenvalues of the ascending map; the terms' part for each, in columns; and the basis of those."""
    rho = vectors.normalised(densities)
    start = vectors.centred(vectors.joined(terms), rho)
    basis, matrix = _krylov_space(lambda x: vectors.centred(vectors.ascend(x), rho), start)
    values, ritz = np.linalg.eig(matrix)
    return values, ritz * np.linalg.solve(ritz, np.linalg.norm(start) * np.eye(len(basis))[0]), basis


def _own_eigenvalue(values: np.ndarray, parts: np.ndarray, factor: int) -> float:
    """That of the largest part of a dimension near 2. Parts of like eigenvalues count as one."""
    clusters = parts @ (abs(values[:, None] - values) <= IRRELEVANT * abs(values))
    is_near = (factor**-2.5 < values.real) & (values.real < factor**-1.5)
    return abs(values[np.argmax(np.linalg.norm(clusters, axis=0) * is_near)])


def _krylov_space(apply: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> tuple[np.ndarray, ...]:
    """An orthonormal basis in rows, and the map in it. Real coefficients keep operators Hermitian."""
    basis, matrix = [start / np.linalg.norm(start)], np.zeros((PRODUCTS, PRODUCTS))
    for k in range(PRODUCTS):
        image = apply(basis[k])
        for j in [*range(k + 1)] * 2:
            overlap = np.vdot(basis[j], image).real
            image, matrix[j, k] = image - overlap * basis[j], matrix[j, k] + overlap
        if k + 1 == PRODUCTS or (length := np.linalg.norm(image)) < 1e-10:
            break
        matrix[k + 1, k] = length
        basis.append(image / length)
    return np.array(basis), matrix[: len(basis), : len(basis)]
