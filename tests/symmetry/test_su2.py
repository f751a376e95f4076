import numpy as np
import pytest

from tndsl.symmetry import SU2, SU2k


def lowering(j):
    m = j - np.arange(int(2 * j))
    return np.diag(np.sqrt(j * (j + 1) - m * (m - 1)), -1)


def f_matrix(s, a, b, c, d):
    rows = [e for e in s.fuse(a, b) if d in s.fuse(e, c)]
    columns = [f for f in s.fuse(b, c) if d in s.fuse(a, f)]
    return np.array([[s.f_symbol(a, b, c, d, e, f) for f in columns] for e in rows])


@pytest.mark.parametrize(
    ("a", "b", "c"), [(0.5, 0.5, 0), (1, 0.5, 0.5), (1.5, 2, 2.5), (20, 20, 20), (20, 19.5, 3.5)]
)
def test_vertices_are_isometries_that_commute_with_the_lowering_operator(a, b, c):
    vertex = SU2().clebsch_gordan(a, b, c)[..., 0]
    above = np.einsum("ai,ibc->abc", lowering(a), vertex) + np.einsum("bj,ajc->abc", lowering(b), vertex)
    assert abs(above - vertex @ lowering(c)).max() < 1e-12
    assert abs(np.einsum("abc,abd->cd", vertex, vertex) - np.eye(int(2 * c + 1))).max() < 1e-12
    assert vertex[0, :, 0].sum() > 0  # Condon-Shortley


@pytest.mark.parametrize("spins", [(20, 20, 20, 20, 20, 20), (20, 19.5, 18, 17.5, 12.5, 19.5)])
def test_f_at_spin_twenty_is_the_overlap_of_two_dense_trees(spins):
    a, b, c, d, e, f = spins

    def vertex(*triad):
        return SU2().clebsch_gordan(*triad)[..., 0]

    left = vertex(a, b, e) @ vertex(e, c, d)[..., 0]
    right = np.einsum("bcf,af->abc", vertex(b, c, f), vertex(a, f, d)[..., 0])
    assert SU2().f_symbol(*spins) == pytest.approx(np.vdot(left, right), abs=1e-13)


@pytest.mark.parametrize(
    ("symmetry", "spins"),
    [
        (SU2(), (20, 20, 20, 20)),
        (SU2k(60), (20, 19.5, 20, 19.5)),
        (SU2k(500), (120, 120, 3, 120)),
        (SU2k(500), (248, 247, 249, 248)),
    ],
)
def test_f_stays_orthogonal_at_large_spins(symmetry, spins):
    matrix = f_matrix(symmetry, *spins)
    assert len(matrix) > 1
    assert abs(matrix @ matrix.T - np.eye(len(matrix))).max() < 1e-13


def test_a_high_level_approaches_su2():
    assert abs(f_matrix(SU2k(10**6), 2, 1.5, 2, 2.5) - f_matrix(SU2(), 2, 1.5, 2, 2.5)).max() < 1e-9
