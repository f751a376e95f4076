import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import CASES
from tndsl.compiler import Options
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.emit.template import Template
from tndsl.compiler.slicing import for_the_cache
from tndsl.symmetry import Braiding

BENT = "[m t; x] = a'[m; l s] * h[s t; u v] * a[l u; r] * fuse'[r v; x]"
CROSSED = "[l t s; r u] = over[t s; v w] * a[l v; r] * flip[w; u]"


@pytest.fixture
def made(monkeypatch):
    """The charges of each template that is made."""
    found, make = [], Template.__init__
    monkeypatch.setattr(Template, "__init__", lambda *given: found.append(given[2]) or make(*given))
    tn.clear_cache()
    return found


def creeping(site, steps):
    """The tensors of a chain whose bonds keep their last two charges."""
    symmetry = site.symmetry
    bond = tn.Space(symmetry, {symmetry.vacuum: 1})
    for step in range(steps):
        fused = {c for a in bond.sectors for b in site.sectors for c in symmetry.fuse(a, b)}
        after = tn.Space(symmetry, dict.fromkeys(sorted(fused, key=symmetry.order)[-2:], 1 + step % 2))
        yield tn.Tensor.random([bond, site], [after], seed=step)
        bond = after


@pytest.mark.parametrize("case", CASES[2::4], ids=str)
def test_a_template_with_charges_to_spare_gives_the_values_of_an_exact_one(case):
    site = tn.Space(case.symmetry, {case.charges[-1]: 1})
    h = tn.Tensor.random([site, site], [site, site], seed=1)
    diagrams = [BENT] + [CROSSED.replace("w; u", "w; u:V")] * (case.symmetry.braiding is not Braiding.NONE)
    calls = [(text, a) for text in diagrams for a in creeping(site, 4)]
    tn.clear_cache()
    reused = [tn.contract(text, a=a, h=h, V=site) for text, a in calls]
    for (text, a), value in list(zip(calls, reused, strict=True))[3::4]:
        tn.clear_cache()
        assert (value - tn.contract(text, a=a, h=h, V=site)).norm() <= 1e-12 * value.norm()


@pytest.mark.parametrize(("name", "charges"), [("SU2", [0.5]), ("U1", [0, 1])])
def test_creeping_charges_need_few_templates(made, name, charges):
    site = tn.Space(tn.symmetry(name), dict.fromkeys(charges, 1))
    h = tn.Tensor.random([site, site], [site, site], seed=1)
    for a in creeping(site, 20):
        tn.contract("[m t; r v] = a'[m; l s] * h[s t; u v] * a[l u; r]", a=a, h=h)
    assert len(made) <= 4


def test_a_drift_is_followed_in_its_own_direction_and_for_the_next_diagram_too(made):
    site = tn.Space(tn.symmetry("U1"), {0: 1, 1: 1})
    for text in "[l; r s] = a[l s; r]", "[s; l r] = a[l s; r]":
        made.clear()
        for first in range(12):
            left, right = (
                tn.Space(site.symmetry, dict.fromkeys(range(k, k + 4), 1)) for k in (first, first + 1)
            )
            tn.contract(text, a=tn.Tensor.random([left, site], [right], seed=1))
        foreseen = max(made[-1], key=len).charges
        assert len(made) == 2
        assert min(foreseen) >= -2


def test_the_channel_of_an_mpo_is_not_taken_for_a_bond(made):
    site = tn.Space(tn.symmetry("SU2"), {0.5: 1})
    for step, a in enumerate(creeping(site, 6)):
        bond, channel = a.outputs[0], tn.Space(site.symmetry, {0: 2, 1: step})
        o = tn.Tensor.random([bond], [bond, channel], seed=1)
        tn.contract("[l s; r v] = o[l; k v] * a[k s; r]", o=o, a=a)
    assert sorted(map(len, made[-1]))[:2] == [1, 2]
    assert len(made) <= 4


def test_a_diagram_of_many_legs_gets_no_charges_in_advance(made):
    site = tn.Space(tn.symmetry("U1"), {1: 1, -1: 1})
    for top in (1, 2):
        bond = tn.Space(site.symmetry, dict.fromkeys(range(-top, top + 1), 1))
        t = tn.Tensor.random([bond, bond, bond, site], [bond, bond, bond], seed=1)
        tn.contract("[g c a e; b f d] = t[a b c d; e f g]", t=t)
    assert [max(map(len, charges)) for charges in made] == [3, 5]


def test_new_charges_of_a_like_size_need_no_new_order(monkeypatch):
    searches, search = [], Outline.__init__
    monkeypatch.setattr(Outline, "__init__", lambda *given: searches.append(1) or search(*given))
    tn.clear_cache()
    site = tn.Space(tn.symmetry("U1"), {0: 1, 1: 1})
    h = tn.Tensor.random([site, site], [site, site], seed=1)
    for first in (0, 100, -7):
        bond = tn.Space(site.symmetry, {first: 2, first + 1: 3})
        a = tn.Tensor.random([bond, site], [bond], seed=1)
        value = tn.contract("[m t; r v] = a'[m; l s] * h[s t; u v] * a[l u; r]", a=a, h=h)
        dense = np.einsum("lsm,stuv,lur->mtrv", a.to_dense(), h.to_dense(), a.to_dense())
        assert np.allclose(value.to_dense(), dense)
    assert len(searches) == 1


def test_spare_charges_leave_nothing_in_the_program():
    network = tn.module("network f(a)[l; r s] = a[l s; r]").f
    site = tn.Space(tn.symmetry("Fermion * U1 * SU2"), {(0, 0, 0): 1, (1, 1, 0.5): 1, (0, 2, 0): 1})
    for a in creeping(site, 6):
        reused = network.plan(a)
    tn.clear_cache()
    assert reused.table_bytes == network.plan(a).table_bytes


def test_a_closed_loop_is_not_taken_from_a_template_of_other_degeneracies():
    for count in (1, 2, 1):
        v = tn.Space(tn.symmetry("Fibonacci"), {1: count, "tau": 2})
        hopf = tn.contract("over[a:V b:V; c d] * over[c d; a b]", V=v)
        phi = (1 + 5**0.5) / 2
        assert hopf == pytest.approx(count**2 + 4 * count * phi - 4)


def test_slices_for_the_cache_are_cut_again_at_new_sizes_without_a_search(monkeypatch):
    searches, search = [], for_the_cache.sliced
    monkeypatch.setattr(for_the_cache, "sliced", lambda *given: searches.append(1) or search(*given))
    monkeypatch.setattr(for_the_cache, "CACHED_BYTES", 1000)
    monkeypatch.setattr(for_the_cache, "_slice_count", lambda *given: 4)
    layer = tn.module("import mera").mera.left
    whole = layer._with(Options(without=frozenset(["slicing"])))
    tn.clear_cache()
    for sectors in ({0: 4, 1: 4}, {0: 5, 1: 3}, {0: 4, 1: 3, 2: 1}):
        v = tn.Space(tn.symmetry("U1"), sectors)
        h, w = tn.Tensor.random([v, v], [v, v], 1), tn.Tensor.random([v, v, v], [v], 2)
        assert layer.plan(h, h, w).peak_bytes < whole.plan(h, h, w).peak_bytes / 2
        assert (layer(h, h, w) - whole(h, h, w)).norm() < 1e-12 * whole(h, h, w).norm()
    tn.clear_cache()
    assert len(searches) == 1
