import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import GOLDEN, fermions, mean, random_state, random_term, whole

TAU = GOLDEN.outputs[0]
CHAINS = {
    "Fibonacci": ([GOLDEN] * 5, "tau"),
    "fermions": ([fermions()] * 4, (0, 2)),
    "three-site terms": ([random_term([TAU] * 3, seed) for seed in range(3)], "tau"),
}


def error(name, imaginary, steps, order):
    terms, total = CHAINS[name]
    sites = [terms[0].outputs[0]] * (len(terms) + len(terms[0].outputs) - 1)
    psi, h = random_state(sites, total), whole(terms, sites)
    exact = tn.exp(h * (-0.5 if imaginary else -0.5j)) @ psi
    state = tn.tebd(terms, tn.product_state(psi), 0.5, steps, 100, imaginary=imaginary, order=order)
    assert state.energy == pytest.approx(mean(h, state.to_tensor()))
    return (state.to_tensor() - exact * (psi.norm() / exact.norm())).norm()


@pytest.mark.parametrize("imaginary", [False, True])
@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize(("order", "bound"), [(2, 2e-3), (4, 2e-6)])
def test_the_error_against_the_whole_exponential_falls_with_the_order(name, imaginary, order, bound):
    coarse, fine = (error(name, imaginary, steps, order) for steps in (4, 8))
    assert fine < bound
    assert coarse / fine == pytest.approx(2**order, rel=0.05)


def pairs(sites):
    return tn.product_state(tn.Tensor.from_blocks([TAU, TAU], [], {1: [[1]]}), sites)


def test_imaginary_time_leads_to_the_ground_state_in_real_numbers():
    state = tn.tebd(GOLDEN, pairs(6), 10, 20, 20, imaginary=True, order=4)
    assert state.energy == pytest.approx(tn.exact_spectrum(GOLDEN, 6)[0], abs=1e-8)
    assert all(a.dtype == float for a in state.tensors)


def test_truncation_keeps_the_bond_and_the_norm_and_reports_its_loss():
    state = tn.tebd(GOLDEN, pairs(8), 3, 10, 3)
    assert max(bond.dim for bond in state.bonds) <= 3
    assert state.overlap(state) == pytest.approx(1)
    assert state.discarded_weight > 1e-3


def test_a_long_imaginary_step_does_not_overflow():
    assert tn.tebd(GOLDEN, pairs(2), 1e6, 1, 5, imaginary=True).energy == pytest.approx(-1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"time": float("nan")}, "`time`"),
        ({"time": 1e200}, "too large"),
        ({"time": 1j}, "`time`"),
        ({"steps": 0}, "`steps`"),
        ({"order": 3}, "2 or 4"),
        ({"imaginary": "yes"}, "true or false"),
        ({"state": GOLDEN}, "must be an MPS"),
        ({"h": tn.heisenberg()}, "site 0 is"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(tn.Error, match=message):
        tn.tebd(**{"h": GOLDEN, "state": pairs(4), "time": 1, "steps": 1, "max_dim": 5} | keywords)


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("spread", [500, 1e12])
def test_an_eigenstate_survives_cooling_however_wide_the_spectrum(spread, level):
    site = tn.Space(tn.symmetry("Trivial"), {0: 2})
    h = tn.Tensor.from_dense([site] * 2, [site] * 2, np.diag([0, 0, 0, spread]))
    start = tn.product_state(tn.Tensor.from_dense([site], [], np.eye(2)[level]), 2)
    with pytest.warns(tn.AccuracyWarning, match="order 4 is unstable"):
        assert tn.tebd(h, start, 10, 1, 4, imaginary=True, order=4).energy == pytest.approx(level * spread)


def test_order_4_is_no_worse_than_order_2_at_a_long_imaginary_step():
    h = tn.bose_hubbard(interaction=200, most=2)
    site = h.outputs[0]
    kets = [tn.Tensor.from_blocks([site], [tn.Space(site.symmetry, {n: 1})], {n: 1}) for n in (1, 0)]
    start, (exact,) = tn.product_state(kets, 4), tn.exact_spectrum(h, 4, 2)
    second = tn.tebd(h, start, 3, 30, 20, imaginary=True).energy
    with pytest.warns(tn.AccuracyWarning, match="it needs .* steps"):
        fourth = tn.tebd(h, start, 3, 30, 20, imaginary=True, order=4).energy
    assert exact < fourth < second < exact + 0.05
