"""Large tables take other paths than small ones. Here small networks are sent down both."""

import pytest

import tndsl as tn
from tests.catalogue import BY_NAME
from tests.compiler.networks import close
from tests.fusion.test_factorised import DENSE, OTHERS, grown
from tndsl.fusion import channel_tables, channels, columns, combinations

CASES = [BY_NAME["Ising"], BY_NAME["A4"], DENSE[2], DENSE[3], OTHERS[1], OTHERS[5]]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_paths_for_large_tables_give_what_those_for_small_ones_give(case, monkeypatch):
    networks = [grown(case, seed, 5) for seed in range(2)]
    small = [network.value()._data for network in networks]
    assert any(values.any() for values in small)
    for module, name in (
        (channel_tables, "FEW_CHANNELS"),
        (channels, "FEW_PAIRS"),
        (columns, "FEW_KEYS"),
        (columns, "FEW_LABELS"),
        (columns, "SPARSEST"),
        (combinations, "FEW_TERMS"),
        (combinations, "MANY_TERMS"),
    ):
        monkeypatch.setattr(module, name, 0)
    tn.clear_cache()
    for network, values in zip(networks, small, strict=True):
        assert close(network.value()._data, values)
