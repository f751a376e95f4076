"""Stored tensors mean the same on every machine and in every release, because the symbols do.

The fixture holds `measurements()` as the first release of these families made them. Never write it again.
"""

import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import QUATERNIONS
from tests.storage.samples import FIXTURES, counting
from tests.symmetry.perturbations import another_machine
from tndsl.symmetry import O2, SU, U1, Dihedral, Fibonacci, Group, TambaraYamagami, mirror
from tndsl.symmetry.groups import bases
from tndsl.symmetry.identity import symbols

FIXTURE = FIXTURES / "groups_v2.npz"
ICOSAHEDRAL = Group([[1, 2, 3, 4, 0], [1, 2, 0, 3, 4]])

LEAVES = {
    SU(3): [(1, 0), (1, 1)],
    SU(4): [(0, 1, 0)],
    Dihedral(4): ["A2", "B2", "E1"],
    Dihedral(5): ["E1", "E2"],
    O2(): ["odd", 0.5, 1],
    QUATERNIONS: [1, 2, 4],
    Group([[1, 2, 3, 4, 5, 6, 0], [0, 2, 4, 6, 1, 3, 5]]): [1, 3],
    TambaraYamagami(3, -1): [1, "sigma"],
    mirror(SU(2) * Fibonacci() * U1()): [((1,), "tau", 0.5)],
}
LARGE_VERTICES = [
    (SU(3), (2, 2), (2, 2), (2, 2)),
    (SU(3), (3, 3), (3, 3), (3, 3)),
    (SU(3), (1, 3), (3, 1), (0, 0)),
    (SU(4), (1, 1, 1), (1, 0, 1), (1, 1, 1)),
    (SU(4), (1, 1, 1), (1, 1, 1), (1, 0, 1)),
    (ICOSAHEDRAL, 4, 4, 4),
    (ICOSAHEDRAL, 1, 2, 3),
]


def fingerprint(array):
    """A number that any change of sign, order or basis moves."""
    return array.ravel() @ np.cos(np.arange(array.size) ** 1.5)


def fingerprints():
    arrays = [group.clebsch_gordan(*charges) for group, *charges in LARGE_VERTICES]
    for symmetry, leaves in LEAVES.items():
        arrays += [array for _, _, array in symbols(symmetry, list(map(symmetry.charge, leaves)))]
    return np.array([fingerprint(array) for array in arrays])


def measurements():
    spaces = [tn.Space(symmetry, dict.fromkeys(leaves, 1)) for symmetry, leaves in LEAVES.items()]
    tensors = [counting([v, v.dual], [v, v.dual]) for v in spaces]
    dense = [fingerprint(t.to_dense()) if t.symmetry.has_dense else None for t in tensors]
    return {"symbols": fingerprints(), "tensors": tensors, "dense": dense}


@pytest.fixture(scope="module")
def stored():
    return tn.load(FIXTURE)


def test_the_symbols_are_the_stored_ones_whatever_lapack_chooses(stored):
    with another_machine(1):
        assert abs(fingerprints() - stored["symbols"]).max() < 1e-10


def test_the_perturbations_would_show_a_gauge_that_lapack_chose(monkeypatch):
    monkeypatch.setattr(bases, "fixed_basis", lambda isometry: isometry)
    found = []
    for seed in (1, 2):
        with another_machine(seed):
            found.append(fingerprint(SU(3).clebsch_gordan((2, 2), (2, 2), (2, 2))))
    assert abs(found[0] - found[1]) > 1e-3


def test_stored_tensors_open_and_have_their_dense_arrays(stored):
    assert [t.symmetry for t in stored["tensors"]] == list(LEAVES)
    for t, dense in zip(stored["tensors"], stored["dense"], strict=True):
        assert (t - counting(t.outputs, t.inputs)).norm() == 0
        assert dense is None or fingerprint(t.to_dense()) == pytest.approx(dense, rel=1e-11)
