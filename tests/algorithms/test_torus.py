import json
import pickle
from collections import defaultdict
from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.linalg import orth

import tndsl as tn
from tests.algorithms.chains import FIBONACCI, GOLDEN, random_term, site_of
from tests.catalogue import BY_NAME, needs_public
from tests.physics.heights import MODELS
from tests.symmetry.samples import Permutations, RotatedA4
from tests.symmetry.unbraided import Unbraided
from tndsl.algorithms.exact import ladders
from tndsl.language.values.output import as_json
from tndsl.symmetry.a4 import GENERATORS

ALL = 10**6
PHI = (1 + 5**0.5) / 2
TAU = GOLDEN.outputs[0]


def energies(levels):
    return [level.energy for level in levels]


def assert_same_levels(levels, expected):
    """`expected` are pairs of an energy and a momentum, in any order."""
    found = [(level.energy, level.momentum) for level in levels]
    points = [np.sort([e + 0.37 * np.cos(k) + 0.23 * np.sin(k) for e, k in x]) for x in (found, expected)]
    assert points[0] == pytest.approx(points[1], abs=1e-9)


def test_the_golden_chain_has_its_known_energies_momenta_and_sectors():
    levels = tn.torus_levels(GOLDEN, 12, 8)
    known = [-9.2231573333, -9.1506069472, -9.0322182501, -8.3711734834, -8.2298584294, -8.1330561422]
    assert energies(levels) == pytest.approx(np.repeat(known, [1, 1, 1, 1, 2, 2]), abs=1e-9)
    assert [level.momentum * 6 / np.pi for level in levels] == pytest.approx([0, 6, 0, 6, 5, 7, 1, 11])
    assert [level.sector for level in levels] == [(x, x) for x in [1, "tau", "tau", 1, *["tau"] * 4]]
    loops = [level.state.loop("tau") for level in levels[:5]]
    assert loops == pytest.approx([PHI, -1 / PHI, -1 / PHI, PHI, -1 / PHI])


def test_the_majumdar_ghosh_chain_has_four_ground_states():
    h = tn.Tensor.from_blocks([TAU] * 3, [TAU] * 3, {"tau": -np.eye(2)})
    assert energies(tn.torus_levels(h, 12, 5)) == pytest.approx([-12] * 4 + [-11.8268058815], abs=1e-9)


@needs_public
def test_the_haagerup_chain_has_its_known_levels():
    h = tn.anyon_chain(4, 4, symmetry=BY_NAME["H3"].symmetry)
    known = [-5.2719800476, -5.1161513985, -5.1161513985, -5.0469057288]
    assert energies(tn.torus_levels(h, 6, 4)) == pytest.approx(known, abs=1e-9)
    assert tn.torus_levels(h, 9)[0].energy == pytest.approx(-7.7375247525, abs=1e-9)


@pytest.mark.parametrize(("name", "charge", "sites"), [("Fibonacci", "tau", 14), ("SU2k(4)", 0.5, 10)])
def test_lanczos_misses_no_level_of_the_height_model(name, charge, sites, monkeypatch):
    monkeypatch.setattr(ladders, "DENSE_SIZE", 4)
    monkeypatch.setattr(ladders, "KEPT_BYTES", 10_000)
    levels = tn.torus_levels(tn.anyon_chain(charge, symmetry=tn.symmetry(name)), sites, 25)
    expected = np.linalg.eigvalsh(-MODELS[name].closed_chain(sites).toarray())[:25]
    assert energies(levels) == pytest.approx(expected, abs=1e-10)


def gauged_levels(matrix, sites, flux):
    """The torus of a group is its gauged spin chain. This takes no F symbol, only the matrices of A4.

    For each class of elements g, the ring is closed through g. Its states must make a singlet with the
    conjugate of the flux, under the elements that commute with g.
    """

    def elements(irrep):
        s, t = GENERATORS[irrep]
        return [v @ u for v in (s @ s, s, t @ s @ t @ t, t @ t @ s @ t) for u in (s @ s, t, t @ t)]

    group, levels = list(zip(elements(3), elements(flux), strict=True)), []
    for g, of_flux in group[:4]:
        shift = np.moveaxis(np.eye(3**sites).reshape(*[3] * sites, -1), sites - 1, 0).reshape(3**sites, -1)
        shift = np.kron(np.kron(g, np.eye(3 ** (sites - 1))) @ shift, np.eye(len(of_flux)))
        h, term = 0, np.kron(matrix, np.eye(len(shift) // len(matrix)))
        for _ in range(sites):
            h, term = h + term, shift @ term @ shift.conj().T
        commuting = [reduce(np.kron, [x] * sites + [y.conj()]) for x, y in group if np.allclose(x @ g, g @ x)]
        singlets = orth(np.mean(commuting, axis=0), 1e-8)
        for x in (singlets @ np.linalg.eig(singlets.conj().T @ (h + 0.1 * shift) @ singlets)[1]).T:
            levels.append((np.vdot(x, h @ x).real, -np.angle(np.vdot(x, shift @ x))))
    return levels


@pytest.mark.parametrize("flux", [1, "omega", 3])
def test_a_category_with_multiplicities_and_no_braiding_is_its_gauged_spin_chain(flux):
    h = random_term([tn.Space(RotatedA4(), {3: 1})] * 2)
    legs = [tn.Space(Unbraided(RotatedA4()), {3: 1})] * 2
    levels = tn.torus_levels(tn.Tensor.from_blocks(legs, legs, h.blocks), 3, ALL, flux)
    assert_same_levels(levels, gauged_levels(h.to_dense().reshape(9, 9), 3, flux))


@pytest.mark.parametrize(
    ("symmetry", "site"),
    [
        pytest.param(Permutations(), {(0, 2, 1): 1, (1, 2, 0): 2}, id="S3"),
        pytest.param(tn.symmetry("TambaraYamagami(3, -1)"), {1: 1, "sigma": 1}, id="TY"),
        pytest.param(BY_NAME.get("halfE6", BY_NAME["A4"]).symmetry, {3: 1}, id="halfE6", marks=needs_public),
    ],
)
def test_a_sector_has_the_same_levels_with_every_flux_that_it_holds(symmetry, site):
    h, center, found = (
        random_term([tn.Space(symmetry, site).dual] * 2),
        tn.Center(symmetry),
        defaultdict(list),
    )
    for flux in symmetry.charges:
        for level in tn.torus_levels(h, 3, ALL, flux):
            found[level.sector, flux].append(level)
            assert np.exp(-3j * level.momentum) == pytest.approx(center.twist(level.sector))
    totals = tn.fused(*[h.outputs[0]] * 3).sectors
    for z in center.charges:
        (first, copies), *others = center.underlying(z).items()
        once = [(level.energy, level.momentum) for level in found[z, first][::copies]]
        assert len(once) == sum(n * totals.get(x, 0) for x, n in center.underlying(z).items())
        for flux, copies in others:
            assert_same_levels(found[z, flux], once * copies)


@pytest.mark.parametrize(("name", "total"), [("Fibonacci", "tau"), ("ZAnyon(3,1)", 1)])
def test_a_ring_on_a_disc_is_the_sector_whose_charge_passes_at_the_back(name, total):
    site = site_of(name)
    h, vacuum = random_term([site] * 3), site.symmetry.vacuum
    ring = [(level.energy, level.momentum) for level in tn.exact_levels(h, 4, total, True, ALL)]
    assert_same_levels([x for x in tn.torus_levels(h, 4, ALL, total) if x.sector == (vacuum, total)], ring)


@pytest.mark.parametrize("flux", [1, "tau"])
def test_a_list_of_terms_has_the_momentum_of_its_unit_cell(flux):
    other = site_of("Fibonacci")
    cell = [random_term([TAU, other, TAU]), random_term([other, TAU], 2)]
    levels, ring = tn.torus_levels(cell * 2, 4, ALL, flux), tn.exact_levels(cell * 2, 4, flux, True, ALL)
    assert_same_levels([x for x in levels if x.sector == (1, flux)], [(x.energy, x.momentum) for x in ring])
    state = levels[3].state
    assert sum(state.expectation(cell[0])) + sum(state.expectation(cell[1])) == pytest.approx(
        levels[3].energy
    )
    assert tn.torus_levels([*cell, cell[0], 2 * cell[1]], 4, flux=flux)[0].momentum is None


def test_a_state_is_a_tensor_in_which_operators_have_their_values():
    site = tn.Space(FIBONACCI, {1: 2, "tau": 1})
    h, o = random_term([site] * 2), random_term([site] * 2, 2)
    state = tn.torus_levels(h, 3, flux="tau")[0].state
    acted = tn.contract("kron(id, id, o) @ psi", o=o, psi=state.tensor)
    assert (state.tensor.norm(), state.tensor.inner(acted)) == pytest.approx((1, state.expectation(o, 1)))
    for call, message in [
        (lambda: state.loop("tau"), "cross the flux tau"),
        (lambda: state.expectation(GOLDEN), "does not fit anywhere"),
        (lambda: state.expectation(o, 3), "no site 3"),
    ]:
        with pytest.raises(tn.Error, match=message):
            call()


def test_loops_fuse_as_their_charges_do():
    symmetry = Unbraided(RotatedA4())
    for level in tn.torus_levels(random_term([tn.Space(symmetry, {3: 1})] * 2), 3, 6):
        y = {a: level.state.loop(a) for a in symmetry.charges}
        for a, b in product(y, repeat=2):
            assert y[a] * y[b] == pytest.approx(
                sum(n * y[c] for c, n in symmetry.fuse(a, b).items()), abs=1e-9
            )


def test_levels_are_a_table_in_the_language_in_a_notebook_and_in_json():
    printed = tn.run(
        "symmetry Fibonacci\nlet levels = torus_levels(anyon_chain(tau), 5, 2, flux=tau)\nprint levels"
    )
    levels = pickle.loads(pickle.dumps(printed["levels"]))
    assert repr(levels).split()[:3] == ["energy", "momentum", "sector"] and repr(levels).count("\n") == 2
    assert levels._repr_html_().count("<tr>") == 3
    first = levels[0]
    row = {"energy": first.energy, "momentum": first.momentum, "sector": first.sector_name}
    assert json.loads(json.dumps(as_json(levels)))[0] == row
    assert sum(first.state.expectation(GOLDEN)) == pytest.approx(first.energy)


def test_the_flux_of_a_users_function_stays_a_number():
    assert tn.run("symmetry Fibonacci\nprint f(flux=0.3)", f=lambda flux: 2 * flux) == {"f(flux=0.3)": 0.6}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((tn.heisenberg(), 8), "SU2 has infinitely many charges(.|\n)*exact_levels"),
        ((GOLDEN, 60), r"a torus of 60 sites, with 3.46e\+12 states, needs .* of memory"),
        ((GOLDEN, 30, ALL * 10), "of memory"),
        ((GOLDEN, 101), "limit of 100"),
        ((tn.anyon_chain(0.5, symmetry=tn.symmetry("SU2k(60)")), 4), "too large for its tube algebra"),
        ((tn.anyon_chain("sigma", symmetry=tn.symmetry("Ising")), 5), "flux 1(.|\n)*`flux` may be sigma"),
        ((GOLDEN, 4, 1, "sigma"), "not a charge"),
        ((GOLDEN, 4, 0), "`count`"),
        ((GOLDEN, 1), "`sites`"),
        ((1j * GOLDEN, 4), "not Hermitian"),
        (([GOLDEN] * 3, 4), "a ring of 3 sites, not 4"),
        ((tn.sum_over(GOLDEN, [(0, 1)]), 4), "a sum cannot go on a torus"),
    ],
)
def test_a_bad_torus_is_refused(arguments, message):
    with pytest.raises(tn.Error, match=message):
        tn.torus_levels(*arguments)
