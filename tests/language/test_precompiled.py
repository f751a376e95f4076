import json
import os
import pickle
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tndsl as tn
import tndsl.compiler
from tests.language.programs import PRELUDE, close
from tests.storage.samples import members, npy, resealed, sealed
from tests.storage.test_bad_files import JSON, edited, places
from tests.symmetry.test_category_files import F, R
from tndsl.cli import main
from tndsl.language.programs import plans
from tndsl.language.programs.script import Script
from tndsl.storage import read_value, write_value

FIXTURE = Path(__file__).with_name("fixtures") / "trefoil_v1.tnc"
SLICED = FIXTURE.with_name("sliced_v3.tnc")
GOLDEN = (1 + 5**0.5) / 2
# Three equal crossings close to Σ_c d_c R(tau, tau; c)³.
TREFOIL = np.exp(-12j * np.pi / 5) + GOLDEN * np.exp(9j * np.pi / 5)

DIAGRAMS = """
tensor r : V (V V) <- V = random(seed=6)
let x[i j; k l] = over[i j; m n] * v[m n;] * v'[; k l]
let q, s = qr(x @ u)
let e, f = env(trace(u @ kron(a, c)), a, c)
print x @ x, q @ s, e, f, 2i * trace(c @ c) + trace(a @ c), trace(r' @ r)
"""
INPUT = "symmetry U1\nparam n = 2\nspace V = {0: n, 1: 1}\ntensor t : V <- V\nprint trace(t @ t @ t)"


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """Compiles in one folder, deletes it, and goes to another."""

    def compile(text, *options, files={}):  # noqa: B006
        home = tmp_path / "sources" / "home"
        for name, contents in {"a.tn": text, **files}.items():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            (home / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        assert main(["compile", str(home / "a.tn"), *options]) == 0
        (tmp_path / "away").mkdir(exist_ok=True)
        path = Path(shutil.move(home / "a.tnc", tmp_path / "away" / "b.tnc"))
        shutil.rmtree(home.parent)
        monkeypatch.chdir(tmp_path)
        return path

    return compile


@pytest.fixture
def planned(monkeypatch):
    """The contractions that reach the planner after this is called."""

    def watch():
        seen, planner = [], tndsl.compiler.compile_contraction
        tn.clear_cache()
        monkeypatch.setattr(tndsl.compiler, "compile_contraction", lambda *a: seen.append(a) or planner(*a))
        return seen

    return watch


def test_it_gives_the_sources_values_and_plans_nothing(compiled, planned):
    path, expected = compiled(PRELUDE + DIAGRAMS), tn.run(PRELUDE + DIAGRAMS)
    seen = planned()
    results = tn.run(path)
    assert not seen
    assert list(results) == list(expected)
    assert all(close(results[text], expected[text]) for text in expected)


def test_imports_categories_and_loaded_files_are_inside(compiled, planned, tmp_path):
    tn.save(3, tmp_path / "k.npz")
    files = {
        "../lib/knots.tn": 'import "inner/more.tn"\nnetwork cube(b) = more.k * trace(b @ b @ b)',
        "../lib/inner/more.tn": 'let k = load("k.npz")',
        "../lib/inner/k.npz": (tmp_path / "k.npz").read_bytes(),
        "F.txt": F,
        "R.txt": R,
    }
    text = """symmetry Category(f="F.txt", r="R.txt")
import "../lib/knots.tn"
space V = {2: 1}
let b[i j; k l] = over[i:V j:V; k l]
print knots.cube(b)
save b to "b.npz"
"""
    path = compiled(text, files=files)
    seen = planned()
    assert tn.run(path)["knots.cube(b)"] == pytest.approx(3 * TREFOIL)
    assert not seen
    assert path.with_name("b.npz").exists()
    assert os.fsencode(tmp_path) not in path.read_bytes()
    assert pickle.loads(pickle.dumps(tn.module(path))).knots.more.k == 3


def test_a_file_that_the_program_writes_first_is_not_frozen(compiled):
    path = compiled('param n = 1\nsave n to "n.npz"\nprint load("n.npz")', files={"n.npz": "left over"})
    assert tn.run(path, n=7) == {'load("n.npz")': 7}


def test_only_what_changed_is_planned_again(compiled, planned, capsys):
    path = compiled(INPUT, "--set", "n=1")
    seen = planned()
    for diagonal, options, count, value in [
        ([1, 2], [], 0, 9),
        ([1, 2, 3], ["--set", "n=2"], 1, 36),
        ([1j, 2], [], 2, {"re": 8, "im": -1}),
        ([1, 2], ["--optimizer", "greedy"], 3, 9),
    ]:
        np.save("t.npy", np.diag(diagonal))
        assert main(["run", str(path), "--json", "--input", "t=t.npy", *options]) == 0
        assert (json.loads(capsys.readouterr().out), len(seen)) == ({"trace(t @ t @ t)": value}, count)


def test_a_sliced_plan_keeps_its_loops_and_its_memory_limit(compiled, planned):
    text = """symmetry Trivial
param n = 12
space V = {0: n}
tensor t : V V <- V = random(seed=1)
print t[a b; c] * t'[d; a e] * t[e f; g] * t'[c; f h] * t[h i; d] * t'[g; b i]"""
    path, expected = compiled(text, "--memory-limit", "150kB"), tn.run(text)
    assert all(plan.program.slices > 1 for plan in Script.read(path).plans.values())
    seen = planned()
    assert tn.run(path) == pytest.approx(expected)
    assert not seen
    tn.run(path, n=2)
    assert [options.memory_limit for _, _, options in seen] == [150_000]


def test_compiling_is_reproducible_and_overwrites_no_source(compiled, capsys):
    first = compiled(INPUT).read_bytes()
    assert compiled(INPUT).read_bytes() == first
    assert main(["compile", "away/b.tnc", "-o", "renamed"]) == main(["check", "renamed"]) == 0
    assert Path("renamed").read_bytes() == first
    Path("a.tn").write_text(INPUT)
    assert main(["compile", "a.tn", "-o", "away/../a.tn"]) == 1
    assert "would be lost" in capsys.readouterr().err
    assert Path("a.tn").read_text() == INPUT


def test_the_fixture_always_gives_its_result():
    """If this fails after a change to the compiler or the runtime, raise PLAN_VERSION."""
    assert tn.run(FIXTURE)["knots.closure(b)"] == pytest.approx(TREFOIL)


def test_the_fixture_of_version_3_always_gives_its_result():
    """The figure-eight knot and the Hopf link, with three copies of tau on each component."""
    assert tn.run(SLICED) == pytest.approx({"knot": -2 * 3, "link": -1 * 3**2})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda loop: loop.pop("operands"), "loop lacks"),
        (lambda loop: loop["programs"].pop(), "do not match its slices"),
        (lambda loop: loop["cuts"][0].update(count=10**12), "a cut does not fit"),
        (lambda loop: loop["cuts"][0].update(legs=(1,)), "must be a Space"),
        (lambda loop: loop["operands"].append({"cut": 9}), "fit its cuts"),
        (lambda loop: loop["operands"].append({"operand": 0, "legs": (9,), "cuts": (0,)}), "fit its cuts"),
        (lambda loop: loop["operands"].clear(), "a buffer lies in no memory"),
        (lambda loop: loop["programs"][0]["tables"].fill(10**6), "plan is damaged"),
    ],
)
def test_a_fault_in_a_stored_loop_is_refused_on_loading(sliced, tmp_path, change, words):
    value, version = read_value(sliced, "program", 3)
    change(value["plans"][-1]["loops"][0])
    write_value(tmp_path / "a.tnc", "program", version, value)
    with pytest.raises(tn.Error, match=words):
        Script.read(tmp_path / "a.tnc")


@pytest.fixture(scope="module")
def sliced(tmp_path_factory):
    """That fixture with today's plans."""
    folder = tmp_path_factory.mktemp("sliced")
    assert main(["compile", str(SLICED), "-o", str(folder / "a.tnc")]) == 0
    return folder / "a.tnc"


@pytest.mark.parametrize("step", [-1, 1])
def test_plans_of_another_release_are_made_anew(tmp_path, planned, capsys, step):
    value, version = read_value(FIXTURE, "program", 1)
    stale = {"plan_version": plans.PLAN_VERSION + step, "plans": ["in another layout"]}
    write_value(tmp_path / "a.tnc", "program", version, value | stale)
    seen = planned()
    assert main(["run", str(tmp_path / "a.tnc"), "--json"]) == 0
    out, err = capsys.readouterr()
    assert complex(*json.loads(out)["knots.closure(b)"].values()) == pytest.approx(TREFOIL)
    assert seen
    assert "another release" in err


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    """The fixture with today's plans."""
    path = tmp_path_factory.mktemp("fuzz") / "good.tnc"
    assert main(["compile", str(FIXTURE), "-o", str(path)]) == 0
    return path


def run_bytes(good, data):
    path = good.with_name("bad.tnc")
    path.unlink(missing_ok=True)
    path.write_bytes(data)
    return tn.run(path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda v, p: p["program"]["tables"].fill(10**6), "plan is damaged"),
        (lambda v, p: p["program"].update(arena_size=-1), "plan is damaged"),
        (lambda v, p: p.update(application=v["plans"][0]["application"]), "plan is damaged"),
        (lambda v, p: p.update(constants=[1]), "plan lacks"),
        (lambda v, p: v.pop("source"), "lacks a part"),
        (lambda v, p: v.update(files={"a\0": np.zeros(1, np.uint8)}), "impossible file name"),
        (lambda v, p: v.update(settings={"nobody": "1"}), "no param `nobody`"),
    ],
)
def test_a_fault_behind_a_valid_checksum_is_refused_on_loading(good, tmp_path, change, words):
    value, version = read_value(good, "program", 3)
    change(value, value["plans"][-1])
    write_value(tmp_path / "a.tnc", "program", version, value)
    with pytest.raises(tn.Error, match=words):
        Script.read(tmp_path / "a.tnc")


def test_other_files_are_told_apart(good, tmp_path):
    tn.save(1, tmp_path / "a.npz")
    with pytest.raises(tn.Error, match="no compiled program"):
        tn.run(tmp_path / "a.npz")
    with pytest.raises(tn.Error, match="cut short"):
        run_bytes(good, good.read_bytes()[:-1])
    with pytest.raises(tn.Error, match="upgrade"):
        run_bytes(good, edited(["version"], 4, members(good)))


@given(st.data(), JSON)
def test_any_header_runs_or_is_refused(good, data, value):
    contents = members(good)
    place = data.draw(st.sampled_from(list(places(json.loads(contents["header.json"])))))
    with suppress(tn.Error):
        assert isinstance(run_bytes(good, edited(place, value, contents)), dict)


ENTRIES = st.integers(-2, 12) | st.sampled_from([67, 78, 84, 255, 2**31 - 1, 2**31, 2**49, 2**62, -(2**63)])


@given(st.data(), st.lists(st.tuples(st.integers(0, 10**4), ENTRIES), min_size=1, max_size=3))
def test_any_tables_run_or_are_refused(good, data, changes):
    contents = members(good)
    with np.load(good) as arrays:
        name = data.draw(st.sampled_from([name for name in arrays if name != "header.json"]))
        array = arrays[name]
    for position, entry in changes if array.size else ():
        array.flat[position % array.size] = np.int64(entry).astype(array.dtype)
    reshaped = data.draw(st.sampled_from([array] * 6 + [array[1:], array.T, array.astype(bool)]))
    with suppress(tn.Error):
        assert isinstance(run_bytes(good, sealed({**contents, f"{name}.npy": npy(reshaped)})), dict)


@given(st.integers(0, 10**6), st.binary(max_size=8), st.integers(0, 8))
def test_any_bytes_run_or_are_refused(good, position, inserted, removed):
    data = good.read_bytes()
    start = position % len(data)
    with suppress(tn.Error):
        assert isinstance(run_bytes(good, resealed(data[:start] + inserted + data[start + removed :])), dict)
