"""Every MERA example at a quick setting. The tolerances are those of the small bonds."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import tndsl as tn
from tndsl.algorithms.mera import fixed_point

EXAMPLES = Path(__file__).parents[3] / "examples"

pytestmark = pytest.mark.filterwarnings("ignore:on the way to the fixed point")  # far, from so small a bond


@pytest.fixture(autouse=True)
def quick_joining(monkeypatch):
    """These steps leave the repeating layer, and so all conformal data, as they are."""
    monkeypatch.setattr(fixed_point, "JOINING", 4)


def printed(name, spelling=None, spaces=(), **params):
    for key, charges in dict(spaces).items():
        params[key] = tn.Space(tn.symmetry(spelling), charges)
    values = tn.run(EXAMPLES / f"{name}.tn", **params).values()
    return [value for value in values if not isinstance(value, str)]


@pytest.mark.filterwarnings("ignore:the bond is too small")
def test_golden_chain():
    energy, table = printed(
        "golden_chain", "Fibonacci", {"bond": {1: 1, "tau": 2}}, iterations=30, attempts=2, block=1
    )
    assert energy == approx(5**0.5 - 3, abs=1e-3)
    assert [(field.sector_name, field.spin) for field in table.fields[:8]] == [
        ("(1, 1)", 0),
        *[("(tau, tau)", 0)] * 2,
        *[("(1, tau)", -2 / 5), ("(tau, 1)", 2 / 5)] * 2,
        ("(1, 1)", 0),
    ]
    assert all(abs(field.dimension - field.exact) <= 2 * field.error for field in table.fields)
    assert "exactly 0.7\n" in repr(table) and "off by" in repr(table)


def test_ferromagnetic_golden_chain():
    bond = {"bond": {1: 1, "tau": 2}}
    energy, _, neutral, both, back, front = printed(
        "mera_golden_tables", "Fibonacci", bond, ferro=1, iterations=30, attempts=2, block=1
    )
    assert energy == approx(-0.9351839, abs=5e-3)
    assert [both[0], back[0]] == approx([2 / 15, 2 / 5], rel=0.3)
    # The two lines protect this chain: no neutral field but the identity lies below 1.
    assert both[1] < back[0] < 1 < neutral[1] and front == approx(back)


def test_ising_as_spins_and_as_fermions():
    bond, quick = {0: 2, 1: 2}, {"layers": 1, "iterations": 20, "attempts": 1}
    error, _, sigma, _, coefficient, *_ = printed(
        "mera_ising", "Z(2)", {"first_bond": bond, "bond": bond}, **quick
    )
    assert 0 < error < 1e-3 and [sigma, coefficient] == approx([1 / 8, 1 / 2], rel=0.2)
    energy, _, _, odd = printed("mera_fermions", "Fermion", {"bond": bond, "inner_bond": bond}, **quick)
    assert 0 < energy + 4 / np.pi < 1e-3 and odd == approx([1 / 2, 1 / 2], rel=0.2)


def test_potts():
    bonds = {key: {0: 2, 1: 2, 2: 2} for key in ("bond", "inner_bond", "first_bond", "first_inner_bond")}
    energy, _, neutral, one, two, *_ = printed(
        "mera_potts", "Z(3)", bonds, layers=1, iterations=20, attempts=1
    )
    assert 0 < energy + 2.435991124177 < 1e-2
    assert one[0] == approx(2 / 15, rel=0.3) and two == approx(one)
    # The lowest field is nearer to its own exact value than to that of the other sector: 2/15 and 4/5.
    assert neutral[0] == 0 and one[0] < 7 / 15 < neutral[1]


def test_golden_primaries():
    bonds = {key: {1: 2, "tau": 2} for key in ("first_bond", "bond", "inner_bond")}
    c, neutral, both, back, *_ = printed(
        "mera_golden_primaries", "Fibonacci", bonds, layers=1, iterations=20, attempts=1
    )
    assert [c, neutral[1], *both[:2], *back[:2]] == approx(
        [0.7, 7 / 8, 3 / 40, 1 / 5, 19 / 40, 3 / 5], rel=0.1
    )


def test_spin_one_with_spins_of_one_half():
    energy, _, singlets, triplets, _, on_the_ring, *_ = printed(
        "mera_spin_one", "SU2", {"bond": {0: 2, 1: 2}}, spin=1 / 2, layers=1, iterations=30
    )
    assert 0 < energy - (3 / 2 * (1 / 4 - np.log(2)) - 3 / 16) < 1e-2
    # Only a singlet and a triplet have the dimension 1/2, and the next is 1.
    assert max(singlets[1], triplets[0], on_the_ring[1]) < 3 / 4 < min(singlets[2], triplets[1])


SPINS = {-1: 1, 0: 2, 1: 1}


def test_spin_rings():
    (exact,) = tn.exact_spectrum(tn.xxz(), 12, periodic=True)
    bonds = [tn.Space(tn.symmetry("U1"), {-1: n, 0: 2 * n, 1: n}) for n in (1, 1, 2, 2)]
    energies = printed("mera_spin_ring", anisotropy=1, spins=12, iterations=12, bonds=bonds)[1::2]
    assert exact < energies[-1] < energies[0] < exact + 0.5
    _, energy = printed("mera_su2_ring", "SU2", {"bond": {0: 1, 1: 1}}, spins=12, iterations=12)
    assert exact < energy < exact + 0.5


def test_the_large_ring_falls_with_its_bond():
    bonds = [tn.Space(tn.symmetry("U1"), {-1: n, 0: 2 * n, 1: n}) for n in (1, 1, 2)]
    small, higher, large, lower = printed("mera_large_ring", spins=12, iterations=[0, 4, 4], bonds=bonds)
    assert small < large and -4 / np.sin(np.pi / 12) < lower < higher


def test_gaps():
    gaps = printed("mera_gaps", "U1", {"bond": SPINS}, spins=12, iterations=12)
    assert gaps == approx([8 * np.pi, 2 * np.pi], rel=0.3)
    # They are those of the fields 1 and 1/4. A ring closed with the wrong sign would have a ratio of 0.
    assert 3 < gaps[0] / gaps[1] < 5


def test_multiplets():
    two_down, down, zero, up, two_up = printed(
        "mera_multiplets", "U1", {"bond": SPINS}, spins=12, iterations=12, counts=[2, 1, 1]
    )
    assert up[0] == approx(zero[1], abs=0.3) and down == approx(up, abs=0.05)
    assert two_down == approx(two_up, abs=0.05) and two_up[0] > up[0] > zero[0]
