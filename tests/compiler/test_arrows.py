"""The arrow of a wire from an output to an input changes no entry, so the compiler may turn it."""

from itertools import product

import numpy as np

import tndsl as tn
from tests.catalogue import every_case
from tndsl.compiler.emit import reuse
from tndsl.compiler.emit.outline import Outline
from tndsl.compiler.graph import variables

NETWORKS = tn.module("""
network straight(a, b)[r t; q u] = a'[r; l s] * b[s t; m u] * a[l m; q]
network traced(a, b)[l s; r] = a[l s; k] * (a' @ a)[k; r] * trace(b) + a[l m; r] * b[s k; m k]
network bent(a, b)[l; r s] = a[l s; r]
""")


@every_case
def test_turning_the_straight_wires_changes_no_entry(case, monkeypatch):
    v = tn.Space(case.symmetry, {case.symmetry.vacuum: 1, case.charges[-1]: 2}).dual
    a, b = tn.Tensor.random([v, v], [v], 1), tn.Tensor.random([v, v], [v, v], 2)
    networks = NETWORKS.straight, NETWORKS.traced, NETWORKS.bent
    turned = [network(a, b) for network in networks]
    monkeypatch.setattr(reuse, "aligned_variables", lambda contraction, typing: variables(typing))
    for network, value in zip(networks, turned, strict=True):
        assert (value - network.with_options()(a, b)).norm() <= 1e-13 * value.norm()


def test_all_arrows_share_one_search_and_agree_with_dense_arrays(monkeypatch):
    searches, search = [], Outline.__init__
    monkeypatch.setattr(Outline, "__init__", lambda *given: searches.append(1) or search(*given))
    tn.clear_cache()
    v = tn.Space(tn.symmetry("U1 * SU2"), {(0, 0): 1, (1, 0.5): 2, (2, 0): 1})
    for bond, site in product((v, v.dual), repeat=2):
        a, b = tn.Tensor.random([bond, site], [bond], 1), tn.Tensor.random([site, site], [site, site], 2)
        dense = np.einsum("lsr,stmu,lmq->rtqu", a.to_dense(), b.to_dense(), a.to_dense())
        assert np.allclose(NETWORKS.straight(a, b).to_dense(), dense)
    assert len(searches) == 1
