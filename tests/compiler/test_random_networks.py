"""Networks with dual legs, traces, loops round tensors, separate parts and every built-in factor."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.catalogue import BY_NAME, Case, every_case
from tests.compiler.networks import Grower, close
from tests.symmetry.samples import RotatedA4
from tndsl.symmetry import SU2, Braiding


class PlanarSU2(SU2):
    """A group sent down the anyons' path, where a dense array can check it."""

    braiding = Braiding.ANYONIC


class PlanarA4(RotatedA4):
    braiding = Braiding.ANYONIC

    def ensure_valid(self):
        """It understates its braiding on purpose."""


GROUPS = [BY_NAME[name] for name in ("Trivial", "Z(2)", "Z(3)", "U1", "SU2", "A4")]
GROUPS.append(Case("A4 in a complex gauge", RotatedA4(), BY_NAME["A4"].charges))
PLANAR = [
    Case("planar SU2", PlanarSU2(), BY_NAME["SU2"].charges),
    Case("planar A4", PlanarA4(), BY_NAME["A4"].charges),
    BY_NAME["Fermion"],
    BY_NAME["Fermion*U1*SU2"],
]
seeds, sizes = st.integers(0, 10**6), st.integers(1, 8)


@pytest.mark.parametrize("case", GROUPS, ids=str)
@settings(max_examples=25)
@given(seed=seeds, size=sizes)
def test_bosonic_networks_equal_einsum(case, seed, size):
    network = Grower(case.symmetry, case.charges, seed, planar=False).grow(size)
    assert close(network.value().to_dense(), network.einsum())


@pytest.mark.parametrize("case", PLANAR, ids=str)
@settings(max_examples=25)
@given(seed=seeds, size=sizes)
def test_planar_networks_equal_einsum_with_their_crossings_as_gates(case, seed, size):
    network = Grower(case.symmetry, case.charges, seed).grow(size)
    assert close(network.value().to_dense(), network.einsum())


@every_case
@settings(max_examples=8)
@given(seed=seeds, size=st.integers(3, 8))
def test_the_value_is_the_same_in_every_order_and_with_factors_written_out(case, seed, size):
    network = Grower(case.symmetry, case.charges, seed, width=4).grow(size)
    value = network.value()._data
    assert close(network.value(shuffle=seed)._data, value)
    assert close(network.with_data().value(shuffle=seed + 1)._data, value)


@pytest.mark.parametrize("name", ["Z(3)", "Fermion"])
@settings(max_examples=5)
@given(seed=seeds)
def test_networks_too_large_to_search_exhaustively_equal_einsum(name, seed):
    network = Grower(BY_NAME[name].symmetry, BY_NAME[name].charges, seed, width=4).grow(30)
    assert close(network.value().to_dense(), network.einsum())


@pytest.mark.parametrize("lever", ["fusing", "transposes", "sharing"])
@settings(max_examples=8)
@given(seed=seeds)
def test_no_lever_changes_the_value(lever, seed):
    network = Grower(PLANAR[0].symmetry, PLANAR[0].charges, seed).grow(6)
    assert close(network.value(without=frozenset([lever])).to_dense(), network.einsum())


@pytest.mark.parametrize("optimizer", ["greedy", "dp", "optimal", "auto-hq", "branch-2"])
@settings(max_examples=5)
@given(seed=seeds)
def test_the_optimizers_of_opt_einsum_are_accepted_by_name(optimizer, seed):
    network = Grower(BY_NAME["U1"].symmetry, BY_NAME["U1"].charges, seed, planar=False).grow(6)
    assert close(network.value(optimizer=optimizer).to_dense(), network.einsum())
