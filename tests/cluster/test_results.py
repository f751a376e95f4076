"""Grids, results files and the points' own files, with the points run in this process."""

import json
import runpy
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tndsl.cli import main

SOURCE = """symmetry U1
import "ops.tn"
param n = 1
param k = 1
param V = {0: 2}
tensor t : V <- V = identity
print ops.scale * k * trace(t) / n
"""
RESULT = "ops.scale * k * trace(t) / n"
PROGRAM, OUTPUT = Path("a.tn"), Path("r.jsonl")
FIXTURE = Path(__file__).with_name("fixtures") / "results_v1.jsonl"


@pytest.fixture(autouse=True)
def program(ran):
    PROGRAM.write_text(SOURCE)
    Path("ops.tn").write_text("let scale = 6")


def lines():
    return [json.loads(line) for line in OUTPUT.read_text().splitlines()]


def sweep(*arguments):
    return main(["sweep", "a.tn", "-o", "r.jsonl", *arguments])


def test_a_grid_is_every_combination_of_the_values_as_the_program_reads_them():
    assert sweep("--over", "n=1/2, 3,3.0", "--over", "V={0: 1, 1: 2},{0: 1}", "--set", "k=2") == 0
    wide, thin = ({"charges": charges, "dual": False} for charges in ({"0": 1, "1": 2}, {"0": 1}))
    assert [(line["params"], line["results"]) for line in lines()] == [
        ({"n": 0.5, "V": wide}, {RESULT: 72}),
        ({"n": 0.5, "V": thin}, {RESULT: 24}),
        ({"n": 3, "V": wide}, {RESULT: 12}),
        ({"n": 3, "V": thin}, {RESULT: 4}),
    ]


def test_python_and_the_command_line_name_the_same_points(ran):
    sweep("--over", "n=1/2,2", "--over", "V={0: 1}", "--set", "k=2")
    records = tn.sweep(PROGRAM, {"V": [{0: 1}], "n": [np.int64(3), 2, Fraction(1, 2)]}, OUTPUT, k=2)
    assert [record["results"][RESULT] for record in records] == [4, 6, 24]
    assert [params["n"] for params in ran] == [0.5, 2, 3]


def test_a_failed_point_is_recorded_and_kept_until_it_is_retried(ran, capsys):
    assert sweep("--over", "n=1,0,nobody,2") == 1
    assert "2 of 4 points failed" in capsys.readouterr().err
    assert [line["params"]["n"] for line in lines() if "results" in line] == [1, 2]
    assert "a.tn:7" in lines()[1]["error"]
    before = OUTPUT.read_bytes()
    assert (sweep("--over", "n=1,0,nobody,2"), len(ran), OUTPUT.read_bytes()) == (1, 4, before)
    assert sweep("--over", "n=1,0", "--retry") == 1
    assert ran[4:] == [{"n": 0}]
    assert [line["params"]["n"] for line in lines()] == [1, "nobody", 2, 0]


def test_a_file_cut_anywhere_is_completed_by_running_what_it_lacks(ran):
    source, over = "param n = 1\nprint n^2", {"n": [1, 2]}
    tn.sweep(source, over, OUTPUT)
    whole = OUTPUT.read_bytes()
    first = whole.index(b"\n")
    for end in (0, 1, 20, first - 1, first, first + 1, first + 5, len(whole) - 2, len(whole) - 1):
        OUTPUT.write_bytes(whole[:end] + b"\0" * 9 * (end == first + 5))
        ran.clear()
        tn.sweep(source, over, OUTPUT)
        assert OUTPUT.read_bytes() == whole
        assert len(ran) == (end < first) + (end < len(whole) - 1)


@pytest.mark.parametrize(
    ("name", "text", "options", "words"),
    [
        ("a.tn", SOURCE + "print 1", [], "a different program"),
        ("ops.tn", "let scale = 7", [], "ops.tn has changed"),
        ("a.tn", SOURCE, ["--set", "k=5"], "a different program"),
        ("r.jsonl", "my notes", [], "line 1 is not JSON"),
        ("r.jsonl", '{"params": {"n\n{}\n', [], "line 1 is not JSON"),
        ("r.jsonl", '{"params": {"n": 1}, "results": {}}\n', [], "not a point of a sweep"),
        ("r.jsonl", '{"params": {}, "sweep": {"version": 3}}\n', [], "upgrade"),
    ],
)
def test_another_programs_results_are_refused_and_left_untouched(ran, capsys, name, text, options, words):
    sweep("--over", "n=1")
    Path(name).write_text(text)
    before = OUTPUT.read_bytes() + b'{"params": {"torn'
    OUTPUT.write_bytes(before)
    assert sweep("--over", "n=2", "--retry", *options) == 1
    assert words in capsys.readouterr().err
    assert (OUTPUT.read_bytes(), len(ran)) == (before, 1)


def test_an_input_is_part_of_the_program():
    source = "symmetry Trivial\nparam n = 1\nspace V = {0: 2}\ntensor t : V <- V\nprint n * trace(t)"
    np.save("t.npy", np.eye(2))
    assert tn.sweep(source, {"n": [2]}, OUTPUT, t=Path("t.npy"))[0]["results"] == {"n * trace(t)": 4}
    with pytest.raises(tn.Error, match="different program"):
        tn.sweep(source, {"n": [2]}, OUTPUT, t=2 * np.eye(2))
    with pytest.raises(tn.Error, match="input `t` is not given"):
        tn.sweep(source, {"n": [2]})


@pytest.mark.parametrize("version", [1, 2])
def test_the_fixture_of_each_version_is_resumed(ran, version):
    OUTPUT.write_bytes(FIXTURE.with_name(f"results_v{version}.jsonl").read_bytes())
    records = tn.sweep(PROGRAM, {"n": [0, 1, 2]}, OUTPUT, k=2)
    assert [record.get("results") for record in records] == [None, {RESULT: 24}, {RESULT: 12}]
    assert ran == [{"n": 2}]


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**4), st.binary(max_size=6), st.integers(0, 6), st.sampled_from([1, 2]))
def test_any_results_file_is_resumed_or_left_untouched(position, inserted, removed, version):
    data = FIXTURE.with_name(f"results_v{version}.jsonl").read_bytes()
    start = position % len(data)
    OUTPUT.write_bytes(data := data[:start] + inserted + data[start + removed :])
    try:
        assert len(tn.sweep(PROGRAM, {"n": [0]}, OUTPUT, k=2)) == 1
    except tn.Error:
        assert OUTPUT.read_bytes() == data


def test_two_sweeps_do_not_share_a_file():
    fcntl = pytest.importorskip("fcntl")
    with OUTPUT.open("w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(tn.Error, match="another sweep"):
            tn.sweep(PROGRAM, {"n": [1]}, OUTPUT)


def test_each_point_writes_inside_its_own_folder(tmp_path):
    outside = tmp_path / "outside.npz"
    source = f'param s = "a"\nsave s to "../x.npz"\nsave 1 to "{outside}"\nprint load("../x.npz")'
    records = tn.sweep(source, {"s": ["a/b", "a_b", "A_B"]}, OUTPUT)
    for record in records:
        saved = tn.load(Path(record["sweep"]["folder"], "__", "x.npz"))
        assert saved == record["params"]["s"] == record["results"]['load("../x.npz")']
    assert len({record["sweep"]["folder"].lower() for record in records}) == 3
    assert len(list(Path("r.jsonl.files").rglob("outside.npz"))) == 3
    assert not outside.exists()
    with pytest.raises(tn.Error, match="name an `output`"):
        tn.sweep(source, {"s": ["a"]})


def test_a_file_travels_though_a_param_names_it_or_a_solvers_result_takes_it():
    tn.save(tn.heisenberg(), "h.npz")
    tn.save(2 * tn.heisenberg(), "twice.npz")
    source = """symmetry SU2
param name = ""
param file = "c.npz"
let state = dmrg(heisenberg(), 2, 4, checkpoint=file)
print state.expectation(load(name))"""
    over = {"name": ["h.npz", "twice.npz", "none.npz"]}
    once, twice, none = tn.sweep(source, over, OUTPUT, file=Path("c.npz"))
    assert np.ravel([*once["results"].values(), *twice["results"].values()]) == pytest.approx([-0.75, -1.5])
    assert "there is no file" in none["error"]
    assert len(list(Path().rglob("c.npz"))) == 3


def test_a_compiled_program_is_the_same_program(ran):
    sweep("--over", "n=1", "--set", "k=2")
    main(["compile", "a.tn", "--set", "k=2"])
    Path("ops.tn").unlink()
    records = tn.sweep(Path("a.tnc"), {"n": [1, 2]}, OUTPUT)
    assert ([record["results"][RESULT] for record in records], len(ran)) == ([24, 12], 2)


@pytest.mark.parametrize(
    ("over", "keywords", "words"),
    [
        ({}, {}, "one or more params"),
        ({"m": [1]}, {}, "no param `m`"),
        ({"n": 3}, {}, "are a list"),
        ({"n": []}, {}, "no values"),
        ({"n": [1]}, {"n": 2}, "both swept and set"),
        ({"n": range(1000), "k": range(1000)}, {}, "limit"),
        ({"n": [1, 2]}, {"V": 3}, "a space"),
        ({"n": [1]}, {"workers": 0}, "positive"),
        ({"n": [1]}, {"workers": 1, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_a_fault_of_the_whole_sweep_is_refused_before_anything_is_written(over, keywords, words):
    with pytest.raises(tn.Error, match=words):
        tn.sweep(PROGRAM, over, OUTPUT, **keywords)
    assert not OUTPUT.exists()


@pytest.mark.parametrize("values", ["n=1,,2", "n={0: 1", "n"])
def test_a_bad_list_of_values_is_bad_usage(values):
    with pytest.raises(SystemExit) as caught:
        sweep("--over", values)
    assert caught.value.code == 2


def test_a_missing_dask_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert sweep("--over", "n=1") == 1
    assert "pip install 'tndsl[sweep]'" in capsys.readouterr().err


def test_the_example_plots_an_error_that_falls_with_the_bond():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "bond_sweep.py"))
    example["main"](["--quick"])
    wide, thin = map(json.loads, Path("bond_sweep_quick.jsonl").read_text().splitlines())
    assert 0 < wide["results"]["error"] < thin["results"]["error"] < 0.1
    assert Path("bond_sweep_quick.png").read_bytes().startswith(b"\x89PNG")
    assert tn.load(Path(wide["sweep"]["folder"], "state.npz")).energy == wide["results"]["state.energy"]
