"""Which file a name means: through symbolic links, inside a .tnc file, and after a pickle."""

import pickle
import shutil
from pathlib import Path

import pytest

import tndsl as tn
from tndsl.cli import main

FIXTURES = Path(__file__).with_name("fixtures")
BOTH = "10 * c.J + x.J"
LINKED = {
    "c.tn": "let J = 1",
    "common/c.tn": "let J = 2",
    "common/lib/x.tn": 'import "../c.tn"\nlet J = c.J',
    "main.tn": f'import "c.tn"\nimport "lib/x.tn"\nprint {BOTH}',
}


def lay_out(home, files, **links):
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    for name, target in links.items():
        (home / name).symlink_to(target)
    return home / "main.tn"


def from_source_pickle_and_compiled(path, away):
    """The module three times; the last two are opened when the sources are gone."""
    module = tn.module(path)
    pickled = pickle.dumps(module)
    assert main(["compile", str(path), "-o", str(away / "a.tnc")]) == 0
    shutil.rmtree(path.parent)
    return module, pickle.loads(pickled), tn.module(away / "a.tnc")


def test_a_step_out_of_a_linked_folder_leads_where_the_disk_says(tmp_path):
    path = lay_out(tmp_path / "home", LINKED, lib="common/lib")
    for module in from_source_pickle_and_compiled(path, tmp_path):
        assert (module.c.J, module.x.J) == (1, 2)


def test_two_names_of_one_file_are_one_module(tmp_path):
    files = {
        "real/a.tn": 'import "b.tn"',
        "real/b.tn": "let J = 3",
        "main.tn": 'import "real/a.tn"\nimport "link/a.tn" as same\nimport "real/../real/a.tn" as again',
    }
    for module in from_source_pickle_and_compiled(lay_out(tmp_path / "home", files, link="real"), tmp_path):
        assert module.a is module.same is module.again
        assert module.same.b.J == 3


def test_a_linked_file_imports_from_the_folder_of_each_link(tmp_path):
    files = {
        "b.tn": "let J = 1",
        "real/b.tn": "let J = 2",
        "real/a.tn": 'import "b.tn"',
        "main.tn": 'import "a.tn" as here\nimport "real/a.tn" as there',
    }
    path = lay_out(tmp_path / "home", files, **{"a.tn": "real/a.tn"})
    for module in from_source_pickle_and_compiled(path, tmp_path):
        assert (module.here.b.J, module.there.b.J) == (1, 2)


def test_a_file_written_through_a_link_is_not_frozen_under_its_other_name(tmp_path):
    text = 'param n = 1\nsave n to "link/n.npz"\nprint load("real/n.npz")'
    path = lay_out(tmp_path, {"main.tn": text, "real/n.npz": "left over"}, link="real")
    assert main(["compile", str(path)]) == 0
    assert list(tn.run(path.with_suffix(".tnc"), n=7).values()) == [7]


def test_version_2_keeps_linked_files_apart():
    assert tn.run(FIXTURES / "linked_v2.tnc") == {BOTH: 12}


def test_version_1_is_trusted_only_as_far_as_its_sources_vouch_for_it(tmp_path):
    with pytest.warns(tn.AccuracyWarning, match="symbolic link"):
        tn.run(FIXTURES / "linked_v1.tnc")
    linked = lay_out(tmp_path / "linked", LINKED, lib="common/lib").parent
    with pytest.raises(tn.Error, match="compile it again"):
        tn.run(Path(shutil.copy(FIXTURES / "linked_v1.tnc", linked)))
    plain = lay_out(tmp_path / "plain", {"c.tn": "let J = 2", "lib/x.tn": LINKED["common/lib/x.tn"]}).parent
    assert tn.run(Path(shutil.copy(FIXTURES / "linked_v1.tnc", plain))) == {BOTH: 22}


def test_a_module_keeps_its_folder_when_the_working_directory_changes(tmp_path, monkeypatch):
    for number, folder in enumerate(("one", "other")):
        lay_out(tmp_path / folder, {"main.tn": 'network f(k) = k + load("n.npz")'})
        tn.save(number, tmp_path / folder / "n.npz")
    monkeypatch.chdir(tmp_path / "one")
    module = tn.module(Path("main.tn"))
    monkeypatch.chdir(tmp_path / "other")
    assert module.f(10) == 10


def test_a_module_does_not_pickle_with_a_file_that_has_changed_since(tmp_path):
    tn.save(1, tmp_path / "n.npz")
    module = tn.module(lay_out(tmp_path, {"main.tn": 'let n = load("n.npz")'}))
    tn.save([2, 3], tmp_path / "n.npz")
    with pytest.raises(tn.Error, match="has changed since"):
        pickle.dumps(module)
