import pytest

import tndsl as tn
from tndsl.algorithms.mera.ranking import rank_charges

BOSONS = tn.Space(tn.symmetry("U1"), {0: 1, 1: 1})


@pytest.mark.parametrize("sites, particles, expected", [(54, 27, 9), (486, 81, 3), (486, 486, 18)])
def test_a_block_most_likely_has_the_density_of_the_chain(sites, particles, expected):
    assert rank_charges(BOSONS, 18, sites - 18, particles)[expected] == 0


def test_small_multiplets_come_first():
    assert list(rank_charges(tn.heisenberg().outputs[0], 18, 90, 0))[:3] == [0, 1, 2]


def test_opposite_charges_share_their_rank():
    assert rank_charges(tn.xxz().outputs[0], 4) == {0: 0, -1: 1, 1: 1, -2: 3, 2: 3}


def test_an_impossible_total_leaves_no_charge():
    assert rank_charges(BOSONS, 3, 3, 7) == {}


def test_a_rare_total_of_a_very_long_chain_asks_for_the_spaces():
    with pytest.raises(tn.Error, match="a list of spaces"):
        rank_charges(BOSONS, 3, 6000, 100)
