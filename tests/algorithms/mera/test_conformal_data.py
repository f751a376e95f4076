import json
from itertools import islice

import pytest

import tndsl as tn
from tests.algorithms.mera.states import golden, ising
from tndsl.algorithms.mera.sectors import sector_name, sector_shells, spin_of
from tndsl.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:the bond is too small")  # as it is for the shared Ising chain


def test_the_golden_chain_lies_within_its_errors_which_are_not_idly_large():
    data = tn.conformal_data(golden(), 8).beside(7 / 10, [0, 3 / 40, 1 / 5, *[19 / 40, 3 / 5] * 2, 7 / 8])
    assert abs(data.central_charge - 7 / 10) < 2 * data.central_charge_error < 0.07
    assert all(abs(f.dimension - f.exact) <= 2 * f.error <= 0.2 * f.exact for f in data.fields)
    assert data.spins_modulo_one and not data.notes
    # The field of dimension 3/5 is chiral, so its spin is its dimension.
    assert sorted(field.spin % 1 for field in data.fields[5:7]) == pytest.approx([2 / 5, 3 / 5])


def test_an_error_does_not_depend_on_how_many_fields_are_listed():
    few, many = (tn.conformal_data(golden(), count) for count in (2, 14))
    assert few.fields[1].error == pytest.approx(many.fields[1].error) and len(many.fields) == 14


def test_the_odd_sector_holds_a_spin_field_or_two_fermions():
    spins, fermions = (tn.conformal_data(ising(spelling), 3).fields for spelling in ("Z(2)", "Fermion"))
    assert [(f.sector_name, f.spin) for f in spins] == [("0", 0), ("1", 0), ("0", 0)]
    assert [(f.sector_name, f.spin) for f in fermions] == [("0", 0), ("1", 1 / 2), ("1", 1 / 2)]
    assert [f.dimension for f in fermions] == pytest.approx([0, 1 / 2, 1 / 2], rel=0.1)


@pytest.mark.parametrize(
    "spelling, charge, names",
    [
        ("U1", 1, ["0", "-1", "1", "-2", "2"]),
        ("Fibonacci", "tau", ["(1, 1)", "(1, tau)", "(tau, 1)", "(tau, tau)"]),
        # Behind the chain, psi is what it is in front, up to a sign for each site.
        ("Ising", "sigma", [f"({a}, {b})" for a in ("1", "sigma", "psi") for b in ("1", "sigma")]),
    ],
)
def test_each_sector_is_listed_once(spelling, charge, names):
    symmetry = tn.symmetry(spelling)
    shells = islice(sector_shells(tn.Space(symmetry, {charge: 1})), 3)
    assert [sector_name(symmetry, sector) for shell in shells for sector in shell] == names


def test_a_spin_is_that_of_the_front_less_that_of_the_back():
    symmetry = tn.symmetry("Ising")
    sigma, psi = map(symmetry.charge, ("sigma", "psi"))
    assert [spin_of(symmetry, (a, sigma)) for a in (symmetry.vacuum, psi)] == [-1 / 16, 7 / 16]


@pytest.mark.parametrize("field", [0.6, 1.6])
def test_a_gapped_chain_says_so_on_either_side_of_the_transition(field):
    h = tn.ising(field)
    state = tn.scale_invariant_mera(h, {0: 2, 1: 2}, 25, scheme="modified_binary", layers=3, attempts=1)
    with pytest.warns(tn.AccuracyWarning, match="the state is gapped"):
        data = tn.conformal_data(state)
    assert not data.fields and "note: the state is gapped" in repr(data)


def test_a_gap_that_the_unit_cell_may_have_caused_is_not_put_down_to_the_chain():
    exchange = tn.heisenberg(spin=1)
    h = -exchange @ exchange  # dimerised, with a correlation length far beyond this state's
    state = tn.scale_invariant_mera(h, {0: 1, 1: 1}, 12, scheme="modified_binary", layers=2, attempts=1)
    with pytest.warns(tn.AccuracyWarning, match="too small for this chain, or the chain is dimerised"):
        assert not tn.conformal_data(state).fields


def test_a_bond_that_is_too_small_says_so():
    state = tn.scale_invariant_mera(tn.heisenberg(), {0: 1, 1: 1}, 25, layers=1, block=2, attempts=1)
    with pytest.warns(tn.AccuracyWarning, match="the bond is too small"):
        data = tn.conformal_data(state, 3)
    assert abs(data.fields[1].dimension - 1 / 2) < 2 * data.fields[1].error


def test_what_has_no_conformal_data_is_refused():
    binary = tn.scale_invariant_mera(tn.ising(), {0: 1, 1: 1}, 0, scheme="binary", layers=1)
    for call, words in [
        (lambda: tn.conformal_data(binary), "the binary scheme has none"),
        (lambda: tn.conformal_data(tn.ising()), "must be a result of scale_invariant_mera"),
        (lambda: tn.conformal_data(ising(), 0), "`count`"),
        (lambda: tn.conformal_data(ising(), 2).beside(1 / 2, 3), "must be a list of numbers"),
    ]:
        with pytest.raises(tn.Error, match=words):
            call()


def test_the_command_line_writes_rows_and_a_plot(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    tn.save(ising(), tmp_path / "state.npz")
    (tmp_path / "a.tn").write_text(
        'symmetry Z(2)\nlet data = conformal_data(load("state.npz"), 2)\nprint data'
    )
    assert main(["run", str(tmp_path / "a.tn"), "--json", "--plot", str(tmp_path / "towers.svg")]) == 0
    rows = json.loads(capsys.readouterr().out)["data"]["fields"]
    assert [row["dimension"] for row in rows] == pytest.approx([0, 1 / 8], rel=0.1)
    assert "scaling dimension" in (tmp_path / "towers.svg").read_text()
