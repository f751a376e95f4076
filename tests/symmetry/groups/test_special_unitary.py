from functools import reduce
from itertools import product

import numpy as np
import pytest

import tndsl as tn
from tndsl.symmetry import SU, SU2, verify
from tndsl.symmetry.category import FusionCategory

SU3 = SU(3)


def test_products_are_those_of_the_tables():
    by_dimension = sorted((SU3.dim(c), n) for c, n in SU3.fuse([2, 2], [1, 1]).items())
    assert by_dimension == [(8, 1), (10, 1), (10, 1), (27, 2), (35, 1), (35, 1), (64, 1)]
    assert SU3.fuse([3, 3], [3, 3])[3, 3] == 4
    assert sorted(map(SU(5).dim, SU(5).fuse([0, 1, 0, 0], [0, 0, 1, 0]))) == [1, 24, 75]


def test_the_generators_obey_the_commutation_relations():
    raising = SU(4).matrices([2, 1, 1])
    for (i, e), (j, f) in product(enumerate(raising), repeat=2):
        h = e @ e.T - e.T @ e
        assert np.allclose(h @ f - f @ h, {0: 2, 1: -1, 2: 0}[abs(i - j)] * f)
        assert i == j or np.allclose(e @ f.T, f.T @ e)


def test_the_octet_with_its_two_vertices_makes_a_category():
    verify(SU3, [[1, 1]])
    assert np.array_equal(SU3.r_array([1, 1], [1, 1], [1, 1]), np.diag([1, -1]))


@pytest.mark.parametrize(
    "spins", [(0.5, 1, 1.5, 1, 1.5, 0.5), (300, 1, 0.5, 300.5, 300, 1.5), (9, 8, 7, 6, 5, 4)]
)
def test_su_two_has_the_6j_symbols_up_to_signs(spins):
    f = SU(2).f_array(*([round(2 * j)] for j in spins))
    assert abs(f.item()) == pytest.approx(abs(SU2().f_array(*spins).item()), abs=1e-13)


@pytest.mark.parametrize(("a", "sign"), [([1], -1), ([2, 1], 1), ([0, 1, 0], 1), ([0, 0, 1, 0, 0], -1)])
def test_bending_phases_and_twists_are_what_the_symbols_say(a, sign):
    group = SU(len(a) + 1)
    assert group.frobenius_schur(a) == FusionCategory.frobenius_schur(group, a) == sign
    assert group.twist(a) == FusionCategory.twist(group, a)


def test_the_64_plet_recouples_orthogonally():
    a = SU3.charge([3, 3])
    inner = [e for e in SU3.fuse(a, a) if (1, 1) in SU3.fuse(e, a)]
    blocks = [[SU3.f_array(a, a, a, (1, 1), e, f) for f in inner] for e in inner]
    matrix = np.block([[f.reshape(f.shape[0] * f.shape[1], -1) for f in row] for row in blocks])
    assert abs(matrix @ matrix.T - np.eye(len(matrix))).max() < 1e-13


def test_the_exchange_chain_equals_dense_diagonalisation():
    sites = 4
    swap = np.eye(9).reshape(3, 3, 3, 3).swapaxes(0, 1).reshape(9, 9)
    terms = [reduce(np.kron, (np.eye(3**i), swap, np.eye(3 ** (sites - 2 - i)))) for i in range(sites - 1)]
    site = tn.Space(SU3, {"[1, 0]": 1})
    h = tn.Tensor.from_dense([site, site], [site, site], swap)
    multiplets = {(1, 0): 3, (0, 2): 2, (2, 1): 3, (4, 0): 1}  # the standard Young tableaux
    levels = {total: tn.exact_spectrum(h, sites, total, count=n) for total, n in multiplets.items()}
    every_state = np.concatenate([np.repeat(levels[total], int(SU3.dim(total))) for total in levels])
    assert np.sort(every_state) == pytest.approx(np.linalg.eigvalsh(sum(terms)), abs=1e-11)
    assert tn.dmrg(h, sites, 100, total=[2, 1]).energy == pytest.approx(levels[2, 1][0], abs=1e-10)


def test_a_mera_that_truncates_nothing_has_the_energy_of_the_ring():
    site = tn.Space(SU3, {(1, 0): 1})
    h = tn.Tensor.from_blocks([site, site], [site, site], {(2, 0): 1, (0, 1): -1})
    state = tn.finite_mera(h, 6, tn.fused(site, site, site))
    assert state.energy == pytest.approx(-1 - 13**0.5, abs=1e-8)


def test_a_saved_charge_comes_back_equal(tmp_path):
    tn.save(SU3.fuse([1, 0], [0, 1]), tmp_path / "outcomes.npz")
    assert tn.load(tmp_path / "outcomes.npz") == SU3.fuse([1, 0], [0, 1])


def test_the_language_reads_and_prints_dynkin_labels():
    program = """
        symmetry SU(3)
        space V = {[1, 0]: 1}
        tensor h : V V <- V V = {[2, 0]: 1, [0, 1]: -1}
        print V'.sectors, h.blocks[[0, 1]], block(h, [2, 0]), first(total=[1, 1])
    """
    printed = tn.run(program, first=lambda total: {total: 1})
    assert str(list(printed.values())) == "[{[0, 1]: 1}, [[-1.0]], [[1.0]], {[1, 1]: 1}]"
