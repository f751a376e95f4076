"""The constants that other tests compare with are those of the height models."""

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

from tests.physics.heights import GOLDEN_LEVELS, MODELS
from tests.physics.test_links import EXACT, WORDS


@pytest.mark.parametrize(("periodic", "total"), GOLDEN_LEVELS)
def test_the_levels_of_the_golden_chain(periodic, total):
    levels = MODELS["Fibonacci"].levels(12, {1: 0, "tau": 1}[total], periodic)
    assert levels[:4] == pytest.approx(GOLDEN_LEVELS[periodic, total], abs=1e-11)


@pytest.mark.parametrize(("symmetry", "charge"), EXACT)
def test_the_braid_closures(symmetry, charge):
    closures = [MODELS[symmetry].braid_closure(*word) for word in WORDS.values()]
    assert closures == pytest.approx(EXACT[symmetry, charge], abs=1e-11)


def test_the_energy_per_site_of_the_ferromagnetic_golden_chain():
    """Its term is the projector minus one. The finite-size corrections go as 1/n² and 1/n^3.6."""
    sizes = np.array([9, 12, 15])
    lowest = [eigsh(MODELS["Fibonacci"].closed_chain(n), 1, which="SA")[0][0] for n in sizes]
    powers = sizes[:, None] ** -np.array([0, 2, 3.6])
    assert np.linalg.solve(powers, lowest / sizes - 1)[0] == pytest.approx(-0.9351839, abs=1e-5)
