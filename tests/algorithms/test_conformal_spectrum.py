import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from benchmarks.known_theories import minimal, with_current
from tests.algorithms.chains import FIBONACCI, GOLDEN
from tndsl.algorithms.exact.extrapolation import extrapolated

POTTS_SIGN = tn.anyon_chain("tau", "tau", symmetry=FIBONACCI)
ONE, TAU = (1, 1), ("tau", "tau")


def assert_within_errors(theory, chain):
    assert abs(theory.central_charge - chain.central_charge) <= 3 * theory.central_charge_error
    assert all(abs(field.dimension - chain.dimension(field)) <= 3 * field.error for field in theory.fields)
    assert "gapped" not in repr(theory)


def nearest(theory, dimension, spin=0):
    return min((x for x in theory.fields if x.spin == spin), key=lambda x: abs(x.dimension - dimension))


def test_the_golden_chain_is_the_tricritical_ising_model():
    chain = minimal(GOLDEN, range(10, 21, 2), 4)
    theory = tn.conformal_spectrum(chain.h, chain.sizes, 32)
    assert theory.central_charge == pytest.approx(0.7, rel=0.002)
    assert theory.velocity == pytest.approx(5 * np.tan(np.pi / 5) / 2, rel=1e-3)  # by the Bethe ansatz
    for dimension, sector in {0: ONE, 3 / 40: TAU, 1 / 5: TAU, 7 / 8: ONE, 6 / 5: TAU, 3: ONE}.items():
        for spin in (0, 1, -1) if 0 < dimension < 3 else (0,):
            field = nearest(theory, dimension + abs(spin), spin)
            assert (field.dimension, field.sector) == (
                pytest.approx(dimension + abs(spin), rel=0.005),
                sector,
            )
    assert_within_errors(theory, chain)


def test_the_other_sign_is_the_three_state_potts_model():
    chain = minimal(POTTS_SIGN, range(9, 22, 3), 5, diagonal=False)
    theory = tn.conformal_spectrum(chain.h, chain.sizes, 10)
    expected = np.repeat([0, 2 / 15, 4 / 5, 17 / 15, 4 / 3], [1, 2, 1, 4, 2])
    assert [field.dimension for field in theory.fields] == pytest.approx(expected, rel=0.02)
    assert [field.sector for field in theory.fields] == [ONE, *[TAU] * 7, ONE, ONE]
    assert sorted(field.spin for field in theory.fields[4:8]) == [-1, -1, 1, 1]
    assert theory.central_charge == pytest.approx(0.8, rel=0.02)
    assert_within_errors(theory, chain)


def test_a_flux_brings_chiral_fields_whose_spins_are_the_twists_of_their_sectors():
    """The current gives the two chiralities different speeds, which must not show in the dimensions."""
    theory = tn.conformal_spectrum(with_current(GOLDEN, 0.2), [8, 10, 12, 14], 4, flux="tau")
    assert [field.dimension for field in theory.fields] == pytest.approx(
        [3 / 40, 1 / 5, 19 / 40, 19 / 40], rel=0.02
    )
    assert {field.sector: field.spin for field in theory.fields[2:]} == {("tau", 1): 0.4, (1, "tau"): -0.4}


@settings(max_examples=10)
@given(st.floats(0.5, 2.5), st.floats(-3, 3), st.floats(-20, 20))
def test_the_error_covers_a_correction_of_any_power(power, strength, lattice):
    sizes = np.arange(10, 21, 2)
    values = (
        1 + strength * sizes**-power + lattice / sizes**2 + (strength * sizes**-power) ** 2 + 50 / sizes**4
    )
    for limit in extrapolated(sizes, values), extrapolated(sizes, values - 0.7 * sizes**2, bulk=True):
        assert abs(limit.value - 1) <= 3 * limit.error + 1e-9 < 1


def test_levels_that_the_sizes_cannot_follow_do_not_pass_for_low_fields():
    theory = tn.conformal_spectrum(GOLDEN, [6, 8, 10], 60)
    assert "need larger sizes" in theory.notes[-1]
    lowest = [field.dimension for field in theory.fields[:4]]
    assert lowest == pytest.approx([0, 3 / 40, 1 / 5, 7 / 8], rel=0.05)


def test_the_unit_of_energy_changes_only_the_velocity():
    one, tiny = (tn.conformal_spectrum(unit * GOLDEN, [6, 8, 10], 2) for unit in (1, 1e-200))
    assert (tiny.central_charge, tiny.velocity * 1e200) == pytest.approx((one.central_charge, one.velocity))
    assert tiny.fields[1].error == pytest.approx(one.fields[1].error, rel=1e-3)


def test_a_chain_just_off_its_critical_point_gets_a_note():
    theory = tn.run("symmetry Z(2)\nprint conformal_spectrum(ising(1.03), [6, 8, 10], 3)")
    assert "slightly gapped" in repr(*theory.values())


DIMERS = tn.Tensor.from_blocks(GOLDEN.outputs[:1] * 3, GOLDEN.outputs[:1] * 3, {"tau": -np.eye(2)})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((tn.ising(3), [6, 8, 10]), r"looks gapped.* goes as L\^-0.2"),
        ((DIMERS, [8, 10, 12]), "looks gapped.*central charge would be 0.00"),
        ((0 * GOLDEN, [6, 8, 10]), "degenerate"),
        ((GOLDEN, [10, 11, 12, 13]), "multiples of 2, unlike 11, 13"),
        ((GOLDEN, [8, 10, 10]), "at least 3 different"),
        ((GOLDEN, 12), "must be a list"),
        ((GOLDEN, [8, 10, "a"]), "whole number"),
        ((GOLDEN, [8, 10, 60]), "of memory"),
        (([GOLDEN] * 8, [8, 10, 12]), "must be a tensor"),
        ((tn.heisenberg(), [8, 10, 12]), "infinitely many"),
    ],
)
def test_what_has_no_conformal_spectrum_is_refused(arguments, message):
    with pytest.raises(tn.Error, match=message):
        tn.conformal_spectrum(*arguments)
