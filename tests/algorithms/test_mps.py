from pathlib import Path

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import GOLDEN, annihilators, mean, on_sites, random_state, random_term, site_of
from tndsl.storage import write_value

FIXTURES = Path(__file__).parent / "fixtures"
TAU = GOLDEN.outputs[0]
PAIR = tn.Tensor.from_blocks([TAU, TAU], [], {1: [[1]]})


def crossing(kind, left, right):
    return tn.contract(f"[a b; c d] = {kind}[a b; c:V d:W]", V=left, W=right)


@pytest.fixture(scope="module", params=[("Fibonacci", "tau"), ("Fermion*U1*SU2", (1, 3, 0.5))], ids=str)
def psi(request):
    name, total = request.param
    site = site_of(name)
    return random_state([site, site, site.dual, site], total)


def test_a_state_is_cut_into_an_mps_and_put_together_again(psi):
    state = tn.product_state(psi)
    assert (state.to_tensor() - psi).norm() < 1e-12
    other = tn.Tensor.isometry(psi.outputs, psi.inputs, seed=9, complex=True)
    assert state.overlap(tn.product_state(other)) == pytest.approx(psi.inner(other) / psi.inner(psi))


def test_expectation_values_are_those_of_the_whole_state(psi):
    state, sites = tn.product_state(psi), psi.outputs
    for first, width in [(0, 1), (1, 2), (1, 3)]:
        legs = sites[first : first + width]
        o = tn.Tensor.random(legs, legs, seed=1, complex=True)
        assert state.expectation(o, first) == pytest.approx(mean(on_sites(o, first, sites), psi))


def test_a_distant_site_reaches_an_operator_in_front_of_those_between(psi):
    state, sites = tn.product_state(psi), psi.outputs
    fetched = on_sites(crossing("under", *sites[2:]), 2, sites) @ psi
    o = random_term([sites[0]] * 3)
    assert state.expectation(o, [0, 1, 3]) == pytest.approx(mean(on_sites(o, 0, fetched.outputs), fetched))


def test_a_braid_is_the_crossing_of_two_sites(psi):
    state, sites = tn.product_state(psi), psi.outputs
    for kind, inverse in [("over", False), ("under", True)]:
        expected = on_sites(crossing(kind, *sites[1:3]), 1, sites) @ psi
        assert (state.braid(1, inverse).to_tensor() - expected).norm() < 1e-11


def test_braiding_pairs_from_the_vacuum_gives_a_link_invariant():
    """Two pairs, linked once and annihilated, are the Hopf link: -1 for tau, over d² for the two loops."""
    pairs = tn.product_state(PAIR, 4)
    assert pairs.overlap(pairs.braid(1).braid(1)) == pytest.approx(-1 / TAU.dim**2)
    longer = tn.product_state(PAIR, 6)
    assert longer.braid(1).braid(2).braid(1).overlap(longer.braid(2).braid(1).braid(2)) == pytest.approx(1)


def test_a_fermion_correlator_has_the_jordan_wigner_string():
    site, c = site_of("Fermion"), annihilators(5)
    psi, (a, b) = random_state([site] * 5, 1), annihilators(2)
    vector, hop = psi.to_dense().ravel(), tn.Tensor.from_dense([site] * 2, [site] * 2, a.T @ b)
    expected = [np.vdot(vector, c[1].T @ c[j] @ vector) for j in (2, 3, 4)]
    assert tn.product_state(psi).correlator(hop, 1) == pytest.approx(expected)


def test_two_neutral_operators_correlate_as_their_product():
    site = site_of("Fibonacci")
    psi, a, b = random_state([site] * 4, "tau"), random_term([site], 1), random_term([site], 2)
    expected = [mean(on_sites(a, 0, psi.outputs) @ on_sites(b, j, psi.outputs), psi) for j in (1, 2, 3)]
    found = tn.product_state(psi).correlator(tn.kron(a, b))
    assert found == pytest.approx(expected) and all(type(x) is float for x in found)


def test_entropies_are_those_of_the_dense_state():
    psi = random_state([tn.Space(tn.symmetry("SU2"), {0.5: 1})] * 6)
    weights = [np.linalg.svd(psi.to_dense().reshape(2**k, -1))[1] ** 2 for k in range(1, 6)]
    assert tn.product_state(psi).entropies == pytest.approx([-p @ np.log(p) for p in weights])


def test_a_pair_of_anyons_holds_the_logarithm_of_their_dimension():
    assert tn.product_state(PAIR, 4).entropies == pytest.approx(
        [np.log(TAU.dim), 0, np.log(TAU.dim)], abs=1e-12
    )


def test_any_tensors_that_join_make_a_state():
    site, ends = site_of("Fibonacci"), [tn.Space(TAU.symmetry, {c: 1}) for c in (1, "tau")]
    bond = tn.Space(TAU.symmetry, {1: 3, "tau": 2}).dual
    a, b, c = (
        tn.Tensor.random([x, site], [y], seed=4) for x, y in [(ends[0], bond), (bond, bond), (bond, ends[1])]
    )
    psi = tn.contract(
        "[s t u; r] = e'[; l] * a[l s; m] * b[m t; n] * c[n u; r]",
        a=a,
        b=b,
        c=c,
        e=tn.Tensor.identity([ends[0]], []),
    )
    assert (tn.matrix_product_state([a, b, c]).to_tensor() - psi * (TAU.dim**0.5 / psi.norm())).norm() < 1e-12


def test_a_state_is_stored_whole(tmp_path):
    state = tn.dmrg(GOLDEN, 6, 10, "tau")
    tn.save(state, tmp_path / "state.npz")
    loaded = tn.load(tmp_path / "state.npz")
    assert (loaded.energy, loaded.history, loaded.converged) == (state.energy, state.history, True)
    assert all((a - b).norm() == 0 for a, b in zip(loaded.tensors, state.tensors, strict=True))


def test_the_first_version_of_the_format_opens():
    state = tn.load(FIXTURES / "mps_v1.npz")
    exact = tn.exact_spectrum(GOLDEN, 6, "tau")[0]
    assert (state.energy, sum(state.expectation(GOLDEN))) == pytest.approx((exact, exact), abs=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda tensors: {"tensors": tensors[1:]}, "left bond of tensor 0"),
        (lambda tensors: {"tensors": (2 * tensors[0], *tensors[1:])}, "not an isometry"),
        (lambda tensors: {"tensors": (1, 2)}, "must have the type"),
        (lambda tensors: {"hamiltonian": (1.0, tensors)}, "does not fit its sites"),
        (lambda tensors: {"energy": "low"}, "wrong kind"),
        (lambda tensors: {"history": (float("nan"),)}, "not a finite number"),
    ],
)
def test_a_stored_state_whose_parts_do_not_fit_is_refused(tmp_path, change, message):
    state = tn.product_state(PAIR, 4)
    write_value(tmp_path / "bad.npz", "mps", 2, state._to_stored() | change(state.tensors))
    with pytest.raises(tn.Error, match=message):
        tn.load(tmp_path / "bad.npz")


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda state: state.expectation(GOLDEN, 3), "reaches site 4"),
        (lambda state: state.expectation(GOLDEN, [2, 1]), "ascending"),
        (lambda state: state.expectation(tn.heisenberg()), "site 0 is"),
        (lambda state: state.expectation(2), "must be a tensor"),
        (lambda state: state.correlator(tn.Tensor.identity([TAU])), "2 sites"),
        (lambda state: state.braid(3), "no right neighbour"),
        (lambda state: state.overlap(tn.product_state(PAIR)), "same sites"),
        (lambda state: state.apply(GOLDEN + tn.Tensor.identity([TAU, TAU]), 0), "annihilates"),
        (lambda state: state.central_charge(GOLDEN), "at least"),
        (lambda state: tn.product_state(PAIR, 5), "whole cells fill 4"),
        (lambda state: tn.product_state(tn.Tensor.identity([TAU]), 2), "several ways"),
        (lambda state: tn.product_state(0 * PAIR), "is zero"),
        (lambda state: tn.product_state(GOLDEN), "not a state"),
        (lambda state: tn.matrix_product_state([0 * a for a in state.tensors]), "is zero"),
    ],
)
def test_misuse_is_refused(misuse, message):
    with pytest.raises(tn.Error, match=message):
        misuse(tn.product_state(PAIR, 4))


def test_on_mixed_sites_an_operator_is_measured_wherever_it_fits():
    sites = [TAU, site_of("Fibonacci"), TAU, TAU]
    psi, o = random_state(sites, "tau"), random_term([TAU] * 2)
    state = tn.product_state(psi)
    assert state.expectation(o) == pytest.approx([mean(on_sites(o, 2, sites), psi)])
    assert state.correlator(o) == pytest.approx([state.expectation(o, [0, j]) for j in (2, 3)])


def test_schmidt_values_are_those_of_the_dense_state():
    psi = random_state([tn.Space(tn.symmetry("SU2"), {0.5: 1})] * 6)
    for k, bond in enumerate(tn.product_state(psi).schmidt_values, 1):
        listed = sorted((s for j, values in bond.items() for s in values * round(2 * j + 1)), reverse=True)
        assert listed == pytest.approx(np.linalg.svd(psi.to_dense().reshape(2**k, -1))[1])


def test_the_second_version_of_the_format_keeps_the_variance_and_the_excited_states():
    state = tn.load(FIXTURES / "mps_v2.npz")
    assert state.energies == pytest.approx(tn.exact_spectrum(GOLDEN, 6, "tau", count=2), abs=1e-10)
    assert state.variance < 1e-15 and tn.load(FIXTURES / "mps_v1.npz").variance is None
