"""No point is served the result of another."""

import importlib
import json
import math
import operator
import shutil
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import tndsl as tn
from tests.symmetry.samples import Flux
from tndsl.cli import main

OUTPUT = Path("r.jsonl")
ECHO = "param x = 0\nprint 1"
Z2, FERMION = tn.symmetry("Z(2)"), tn.symmetry("Fermion")
SITE = tn.xxz().outputs[0]
UP, DOWN = (tn.Tensor.from_blocks([SITE], [tn.Space(SITE.symmetry, {m: 1})], {m: [[1]]}) for m in (0.5, -0.5))
NETWORKS = tn.module("network once(x) = x\nnetwork twice(x) = 2 * x")

pytestmark = pytest.mark.usefixtures("ran")


def wary(n):
    if n == 2:
        warnings.warn("too rough", tn.AccuracyWarning, stacklevel=1)
    return n


def results(records):
    return [value for record in records for value in record["results"].values()]


def test_fermions_are_not_served_the_result_of_z2():
    source = "param S = 0\nsymmetry S\nspace V = {1: 1}\nprint over[a:V b:V; a b]"
    assert results(tn.sweep(source, {"S": [Z2]}, OUTPUT)) == [1]
    records = tn.sweep(source, {"S": [FERMION, Z2]}, OUTPUT)
    assert ([record["params"]["S"] for record in records], results(records)) == (["Fermion", "Z(2)"], [-1, 1])


def test_each_state_is_a_point():
    starts = [tn.product_state([UP, DOWN]), tn.product_state([UP, UP])]
    records = tn.sweep("symmetry U1\nparam start = 0\nprint start.expectation(xxz(1))", {"start": starts})
    assert np.ravel(results(records)) == pytest.approx([start.expectation(tn.xxz(1))[0] for start in starts])
    assert results(records)[0] != results(records)[1]


DISTINCT = [
    *(0.0, -0.0, 1, True, "1", None, math.inf, -math.inf, math.nan, 1 / 3, Fraction(1, 3), 2**70, 2**70 + 1),
    *(complex(-1, 0.0), complex(-1, -0.0), -1, {"re": -1.0, "im": 0.0}, [1, 2], (1, 2), {1: 2}, {"1": 2}),
    *(Z2, FERMION, "Fermion", tn.symmetry("U1"), Flux(0.3), Flux(0.4), [Z2], [FERMION]),
    *(tn.Space(Z2, {0: 1, 1: 2}), tn.Space(Z2, {1: 2, 0: 1}), tn.Space(FERMION, {0: 1, 1: 2})),
    *(tn.Tensor.identity([tn.Space(symmetry, {1: 1})]) for symmetry in (Z2, FERMION, Flux(0.3), Flux(0.4))),
    *(NETWORKS.once, NETWORKS.twice),
]


def test_values_that_differ_in_any_way_are_two_points_and_resume_as_such(ran):
    records = tn.sweep(ECHO, {"x": DISTINCT}, OUTPUT)
    assert len(ran) == len({record["sweep"]["point"] for record in records}) == len(DISTINCT)
    assert tn.sweep(ECHO, {"x": DISTINCT[::-1]}, OUTPUT) == records[::-1]
    assert len(ran) == len(DISTINCT)


def test_equal_numbers_are_one_point_which_runs_with_the_whole_one():
    records = tn.sweep(
        "param n = 0\nprint [5, 6][n]", {"n": [1.0, np.int8(1), Fraction(1)]}, workers=np.int64(1)
    )
    assert results(records) == [6]


def test_a_param_that_is_defined_again_goes_by_its_first_value():
    records = tn.sweep("param n = 0\nprint n\nlet n = 0", {"n": [1, 2]})
    assert [record["params"]["n"] for record in records] == results(records) == [1, 2]


def test_settings_of_which_a_check_knows_only_the_legs_go_by_their_text():
    Path("a.tn").write_text(
        "symmetry U1\nspace V = {0: 1}\ntensor t : V <- V = identity\nparam x = t\nprint trace(x)"
    )
    assert main(["sweep", "a.tn", "--over", "x=2 * t,3 * t", "-o", str(OUTPUT)]) == 0
    assert results(map(json.loads, OUTPUT.read_text().splitlines())) == [2, 3]


@pytest.mark.parametrize(
    ("old", "new"), [(5, "5"), (True, "true"), (0.0, -0.0), (Z2, FERMION), (Flux(0.3), Flux(0.4))], ids=repr
)
def test_a_shared_param_of_another_kind_is_another_program(old, new):
    source = "param n = 1\n" + ECHO
    tn.sweep(source, {"n": [1]}, OUTPUT, x=old)
    with pytest.raises(tn.Error, match="different program"):
        tn.sweep(source, {"n": [1]}, OUTPUT, x=new)


def test_a_numpy_number_is_the_same_shared_param(ran):
    for x in (2, np.int64(2)):
        tn.sweep("param n = 1\n" + ECHO, {"n": [1]}, OUTPUT, x=x)
    assert len(ran) == 1


def test_a_function_is_part_of_the_program_with_its_code(monkeypatch, tmp_path, ran):
    source = "param n = 1\nprint f(n)"
    monkeypatch.syspath_prepend(tmp_path)
    Path("my_solver.py").write_text("def f(n): return 2 * n")
    f = importlib.import_module("my_solver").f
    for _ in range(2):
        assert results(tn.sweep(source, {"n": [3]}, OUTPUT, f=f)) == [6]
    assert len(ran) == 1
    Path("my_solver.py").write_text("def f(n): return 3 * n")
    with pytest.raises(tn.Error, match="different program"):
        tn.sweep(source, {"n": [3]}, OUTPUT, f=f)


def test_a_function_of_a_script_may_use_the_package_and_its_own_networks(ran):
    script = """import tndsl as tn
lib = tn.module("network twice(x) = 2 * x")
def f(n): return tn.norm(lib.twice(n * tn.Tensor.identity([tn.Space(tn.symmetry("U1"), {0: 1})])))"""
    for _ in range(2):
        exec(script, names := {"__name__": "__main__"})
        assert results(tn.sweep("param n = 1\nprint f(n)", {"n": [3]}, OUTPUT, f=names["f"])) == [6]
    assert len(ran) == 1


def test_each_function_is_a_point():
    records = tn.sweep("param f = 0\nprint f(-4)", {"f": [wary, operator.neg, math.fabs]})
    assert (records[0]["params"], results(records)) == ({"f": "wary"}, [-4, 4, 4])


def test_the_warnings_of_a_point_are_kept_and_passed_on():
    with pytest.warns(tn.AccuracyWarning, match='1 of 2 points gave a warning; at {"n": 2}: too rough'):
        calm, rough = tn.sweep("param n = 1\nprint f(n)", {"n": [1, 2]}, f=wary)
    assert "warnings" not in calm and rough["warnings"][0].startswith("too rough\n  --> <string>:2:7")


KINDS = 'symmetry Z(2)\nparam x = 0\nsave 1 to "one.npz"\nprint x'
KINDS_FIXTURE = Path(__file__).with_name("fixtures") / "kinds_v1.jsonl"


def test_a_line_of_version_1_is_trusted_only_if_it_shows_its_whole_point(ran):
    shutil.copy(KINDS_FIXTURE, OUTPUT)
    clear = [0, Fraction(1, 3), "a", (1, 2), tn.Space(Z2, {0: 1, 1: 2})]
    doubtful = [-0.0, tn.Space(Z2, {1: 2, 0: 1}), tn.Space(FERMION, {1: 3}), FERMION, Z2, -math.inf]
    doubtful.append(tn.product_state([DOWN, UP]))
    for _ in range(2):
        records = tn.sweep(KINDS, {"x": clear + doubtful}, OUTPUT, retry=True)
        assert [record["sweep"]["version"] for record in records] == [1] * len(clear) + [2] * len(doubtful)
    assert len(ran) == len(doubtful)
    assert OUTPUT.read_bytes().startswith(KINDS_FIXTURE.read_bytes())


def test_a_line_of_version_1_that_fits_two_points_serves_neither(ran):
    shutil.copy(KINDS_FIXTURE, OUTPUT)
    tn.sweep(KINDS, {"x": [(1, 2), [1, 2]]}, OUTPUT)
    assert len(ran) == 2


def test_a_point_that_version_1_left_unfinished_keeps_its_files():
    old = Path(
        "r.jsonl.files", Path(json.loads(KINDS_FIXTURE.read_text().splitlines()[0])["sweep"]["folder"]).name
    )
    old.mkdir(parents=True)
    (old / "checkpoint.npz").touch()
    [record] = tn.sweep(KINDS, {"x": [0.0]}, OUTPUT)
    assert {path.name for path in Path(record["sweep"]["folder"]).iterdir()} == {"checkpoint.npz", "one.npz"}
