"""The arrays of channels, against the symmetry's own `fuse`, `dual` and `order`."""

from collections import Counter
from itertools import product

import pytest

from tests.catalogue import CASES
from tests.fusion.test_factorised import DENSE, OTHERS
from tndsl.fusion import degeneracies
from tndsl.fusion.channels import channels
from tndsl.fusion.charges import sorted_set


@pytest.mark.parametrize("case", CASES + DENSE + OTHERS, ids=str)
def test_channels_are_stored_by_total_then_left_then_right_then_vertex(case, monkeypatch):
    symmetry, order = case.symmetry, case.symmetry.order
    left = sorted_set(symmetry, case.charges)
    right = left.union(left.dual)
    assert list(right.charges) == sorted({*case.charges, *map(symmetry.dual, case.charges)}, key=order)
    pairs = product(left.charges, right.charges)
    expected = [(a, b, k, c) for a, b in pairs for c, n in symmetry.fuse(a, b).items() for k in range(n)]
    expected.sort(key=lambda channel: order(channel[3]))
    assert list(channels(symmetry, left.charges, right.charges)) == expected

    for few_pairs, scale in product((0, 1000), (1, 10**15 + 1)):
        monkeypatch.setattr(degeneracies, "FEW_PAIRS", few_pairs)
        m, n = ({c: scale * k for k, c in enumerate(side.charges, 1)} for side in (left, right))
        fused = Counter()
        for a, b, _, c in expected:
            fused[c] += m[a] * n[b]
        assert list(degeneracies.fused_sectors(symmetry, m, n).items()) == list(fused.items())
