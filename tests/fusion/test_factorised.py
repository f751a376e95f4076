"""Γ maps put together from the factors of a symmetry, against tree moves on the whole of it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.catalogue import CASES, Case
from tests.compiler.networks import Grower, close
from tests.symmetry.samples import Clock, Permutations, RotatedA4, Semion
from tndsl.compiler.emit import emission
from tndsl.fusion import factor_tables, tree_moves
from tndsl.fusion.closed_form import has_closed_form
from tndsl.symmetry import A4, SU2, U1, Fermion, Fibonacci, Ising, Symmetry, Z, ZAnyon


class SignedKlein(Symmetry):
    """Z(2) × Z(2) in a gauge with F = 1, where exchanging two different bosons costs a sign."""

    charges = (0, 1, 2, 3)

    def fuse(self, a, b):
        return {a ^ b: 1}

    def f_symbol(self, *charges):
        return 1

    def r_symbol(self, a, b, c):
        return -1 if a and b and a != b else 1


def case(name, symmetry, *charges):
    return Case(name, symmetry, tuple(map(symmetry.charge, charges)))


SWAP, CYCLE = (1, 0, 2), (1, 2, 0)
DENSE = [
    case("electrons", Fermion() * U1() * U1(), (0, 0, 0), (1, 1, 0.5), (1, 1, -0.5), (0, 2, 0)),
    case("two parities", Fermion() * Fermion() * SU2(), (0, 0, 0), (1, 0, 0.5), (1, 1, 0.5), (0, 1, 1)),
    case("two spins", SU2() * Z(3) * SU2(), (0, 0, 0), (0.5, 1, 0), (0, 2, 0.5), (0.5, 0, 0.5)),
    case("multiplicities", RotatedA4() * Fermion(), (1, 0), (3, 1), (3, 0)),
]
OTHERS = [
    case("two with multiplicities", A4() * A4(), (1, 3), (3, 3)),
    case("semion", Semion() * U1() * Fibonacci(), (1, 0, 1), ("s", 1, "tau"), ("s", -1, 1), (1, 0, "tau")),
    case("carry", ZAnyon(4, 0.5) * Fermion() * Ising(), (0, 0, 1), (1, 1, "sigma"), (3, 0, "psi"), (2, 1, 1)),
    case("clock", Clock(3, 1) * SU2(), (0, 0), (1, 0.5), (2, 0.5)),
    case("signed bosons", SignedKlein() * U1(), (0, 0), (1, 0), (2, 1), (3, -1)),
    case("no braiding", Permutations() * U1(), ((0, 1, 2), 0), (SWAP, 1), (CYCLE, 0), (SWAP, 0)),
]
SIMPLE = [
    each for each in CASES if any(map(has_closed_form, getattr(each.symmetry, "factors", [each.symmetry])))
]


def grown(case, seed, size):
    planar = case.symmetry.braiding is not tn.Braiding.BOSONIC
    return Grower(case.symmetry, case.charges, seed, planar, width=4).grow(size)


@pytest.mark.parametrize("case", DENSE + OTHERS + SIMPLE, ids=str)
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), size=st.integers(3, 6))
def test_the_factors_give_what_tree_moves_on_the_whole_symmetry_give(case, seed, size):
    network = grown(case, seed, size)
    value = network.value()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(emission, "gamma_maps", tree_moves.by_tree_moves)
        # A lever that nothing reads gives the contraction templates of its own.
        assert close(value._data, network.value(without=frozenset(["factors"]))._data)
    if case in DENSE:
        assert close(value.to_dense(), network.einsum())


def test_the_closed_form_goes_by_the_symbols():
    for symmetry in (U1(), Z(5), Fermion(), ZAnyon(3, 1), Clock(4, 1), Clock(3, 0), Permutations()):
        assert has_closed_form(symmetry)
    for symmetry in (Semion(), ZAnyon(4, 0.5), SignedKlein(), SU2(), Ising()):
        assert not has_closed_form(symmetry)


@pytest.mark.parametrize(("others", "rest", "runs"), [(U1(), 0.5, 0), (SU2(), 0.5, 1)], ids=str)
def test_a_drifting_charge_needs_no_more_tree_moves(others, rest, runs, monkeypatch):
    made, make = [], tree_moves.by_tree_moves
    monkeypatch.setattr(factor_tables, "by_tree_moves", lambda *given: made.append(given[0]) or make(*given))
    symmetry = Fermion() * U1() * others
    site = tn.Space(symmetry, {(0, 0, 0): 1, (1, 1, rest): 1})
    tn.clear_cache()
    for n in (0, 41):
        bond = tn.Space(symmetry, {(n % 2, n, 0): 1, (1 - n % 2, n + 1, rest): 2})
        a = tn.Tensor.random([bond, site], [bond], seed=1)
        turned = tn.contract("[s l; r] = over[s l; k t] * a[k t; r]", a=a)
        assert turned.norm() == pytest.approx(a.norm())
    assert made == [others] * runs


@pytest.mark.parametrize(("limit", "count"), [(0, 1), (256 << 20, 31)])
def test_empty_legs_and_many_factors_give_einsum_even_with_nothing_cached(limit, count):
    """Many factors overflow one integer key, and without a cache equal sets are different objects."""
    symmetry = tn.symmetry(" * ".join(["U1"] * count + ["SU2"]))
    v = tn.Space(symmetry, {(*[n] * count, abs(n) / 2): 1 for n in (-2, -1, 0, 1)})
    before = tn.cache_info().limit
    tn.set_cache_limit(limit)
    try:
        for middle in (v, tn.Space(symmetry, {})):
            a = tn.Tensor.random([v, middle], [v, v], seed=1)
            value = tn.contract("[l; i j m] = a[i k; j n] * a'[l n; m k]", a=a)
            dense = np.einsum("ikjn,mkln->lijm", a.to_dense(), a.to_dense())
            assert close(value.to_dense(), dense)
    finally:
        tn.set_cache_limit(before)
