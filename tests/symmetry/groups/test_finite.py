import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import QUATERNIONS
from tndsl.support.errors import Error
from tndsl.symmetry import Group, verify
from tndsl.symmetry.identity import symbols

S3 = [[1, 0, 2], [1, 2, 0]]
MIRROR = [[1, 0], [0, -1]]


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


@pytest.mark.parametrize(
    ("generators", "dimensions"),
    [
        ([[0]], [1]),
        ([[2, 1, 3], [2, 3, 1]], [1, 1, 2]),
        ([[1, 2, 3, 4, 0], [1, 2, 0, 3, 4]], [1, 3, 3, 4, 5]),
        ([[1, 2, 3, 4, 0], [1, 0, 2, 3, 4]], [1, 1, 4, 4, 5, 5, 6]),
        ([np.diag(np.exp(2j * np.pi / 3) ** np.arange(3)), np.roll(np.eye(3), 1, 0)], [1] * 9 + [3, 3]),
    ],
    ids=["trivial", "S3 from 1", "A5", "S5", "Heisenberg"],
)
def test_the_irreps_have_the_known_dimensions(generators, dimensions):
    group = Group(generators)
    assert [group.dim(a) for a in group.charges] == dimensions


def test_complex_irreps_with_a_multiplicity_make_a_category():
    verify(Group([[1, 2, 0, 3], [1, 0, 3, 2]]), [1, 3])


def test_the_symbols_depend_on_the_relations_alone_and_the_dense_basis_is_the_users():
    matrices = [MIRROR, rotation(2 * np.pi / 3).round(8)]
    group, permuted = Group(matrices), Group(S3)
    assert np.allclose(group.matrices(2), matrices, atol=1e-8, rtol=0)
    for kind, labels, array in symbols(permuted, permuted.charges):
        assert kind != "f" or np.array_equal(group.f_array(*labels), array)


def test_a_group_reads_back_as_printed_and_forgets_the_last_bits():
    group = Group([MIRROR, rotation(2 * np.pi / 5)])
    assert tn.symmetry(repr(group)) == group == Group([MIRROR, rotation(2 * np.pi / 5) * (1 + 4e-16)])
    assert tn.symmetry(repr(QUATERNIONS)) == QUATERNIONS != group


def test_decompose_takes_the_potts_chain_to_its_full_symmetry():
    group = Group(S3)
    degeneracies, basis = group.decompose(S3)
    site, both = tn.Space(group, degeneracies), np.kron(basis, basis)
    term = np.diag(np.eye(3).ravel()) + np.kron(np.ones((3, 3)), np.eye(3))
    h = tn.Tensor.from_dense([site, site], [site, site], both.conj().T @ term @ both)
    levels = [np.repeat(tn.eigenvalues(h, a), int(group.dim(a))) for a in group.charges]
    assert np.sort(np.concatenate(levels)) == pytest.approx(np.linalg.eigvalsh(term))
    with pytest.raises(Error, match="do not obey the relations"):
        group.decompose(S3[::-1])


@pytest.mark.parametrize(
    ("generators", "words"),
    [
        ([rotation(1)], "make no finite group"),
        ([[[1, 1], [0, 1]]], "generator 1 is not unitary"),
        ([[1, 2, 3, 4, 5, 6, 0], [1, 0, 2, 3, 4, 5, 6]], "more than the limit of 2,000 elements"),
        ([np.roll(np.arange(201), 1)], "201 irreps"),
        ([[1, 0, 2], [1, 1, 0]], "generator 2 is no permutation"),
        ([[1, 2, 3]], "not written as a cycle"),
        ([[1, 0], [1, 2, 0]], "generator 2 is a list of length 3"),
        ([1, 0, 2], "generator 1 is `1`, neither"),
        ([[[1, 0], [0]]], "neither a permutation nor a square matrix"),
        ([[[np.nan]]], "neither"),
        ([], "a list of 1 to 64 generators"),
        ("S3", "a list of 1 to 64 generators"),
    ],
)
def test_generators_of_no_finite_group_are_refused_with_the_cause(generators, words):
    with pytest.raises(Error, match=words):
        Group(generators)
