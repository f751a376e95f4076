"""The groups' dense vertices against their generators, and whole networks against `einsum`."""

from itertools import product

import numpy as np
import pytest

from tests.catalogue import QUATERNIONS
from tests.compiler.networks import Grower, close
from tndsl.symmetry import O2, SU, Dihedral, Group, mirror

FROBENIUS = Group([[1, 2, 3, 4, 5, 6, 0], [0, 2, 4, 6, 1, 3, 5]])  # order 21: complex, with a multiplicity


def assert_intertwines(symmetry, a, b, infinitesimal):
    """The vertices of a ⊗ b make a unitary that commutes with the generators; so many of them are Lie's."""
    vertices = {c: symmetry.clebsch_gordan(a, b, c) for c in symmetry.fuse(a, b)}
    unitary = np.hstack([v.reshape(v.shape[0] * v.shape[1], -1) for v in vertices.values()])
    assert abs(unitary @ unitary.conj().T - np.eye(len(unitary))).max() < 1e-13
    for c, vertex in vertices.items():
        for number, (x, y, z) in enumerate(zip(*map(symmetry.matrices, (a, b, c)), strict=True)):
            on_both = np.kron(x, y)
            if number < infinitesimal:
                on_both = np.kron(x, np.eye(len(y))) + np.kron(np.eye(len(x)), y)
            for copy in np.moveaxis(vertex, -1, 0).reshape(-1, len(unitary), len(z)):
                assert abs(on_both @ copy - copy @ z).max() < 1e-12


@pytest.mark.parametrize("group", [Dihedral(2), Dihedral(5), Dihedral(6), QUATERNIONS, FROBENIUS], ids=repr)
def test_the_vertices_of_a_finite_group_commute_with_it(group):
    for a, b in product(group.charges, repeat=2):
        assert_intertwines(group, a, b, 0)
    assert mirror(group) == group


def test_the_vertices_of_o2_commute_with_it():
    for a, b in product((0, "odd", 0.5, 1, 1.5), repeat=2):
        assert_intertwines(O2(), a, b, 1)


@pytest.mark.parametrize(
    ("a", "b"),
    [([3], [40]), ([1, 1], [1, 1]), ([1, 2], [2, 1]), ([1, 0, 1], [0, 2, 0]), ([1] + [0] * 8, [0] * 8 + [1])],
    ids=str,
)
def test_the_vertices_of_su_commute_with_it(a, b):
    assert_intertwines(SU(len(a) + 1), a, b, len(a))


@pytest.mark.parametrize(
    ("symmetry", "charges"), [(SU(3), [(1, 0), (1, 1)]), (FROBENIUS, [1, 3]), (QUATERNIONS, [2, 4])], ids=str
)
def test_networks_equal_einsum(symmetry, charges):
    for seed in range(3):
        network = Grower(symmetry, tuple(map(symmetry.charge, charges)), seed, planar=False, width=4).grow(4)
        assert close(network.value().to_dense(), network.einsum())
