"""Every program that the manual shows runs, and every link in it leads somewhere."""

import re
from pathlib import Path

import pytest

import tndsl as tn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHORT_EXAMPLES = "braid_gate frobenius_schur heisenberg_ring link_invariants own_category patch_2d pentagon"


def blocks(page):
    return re.findall(r"^```(tn|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_programs_of_a_page_run(page, tmp_path, monkeypatch):
    """They make their own assertions. The Python of one page is one session."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    for language, text in blocks(page):
        if language == "tn":
            assert isinstance(tn.run(text), dict)
        else:
            exec(compile(text, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", SHORT_EXAMPLES.split())
def test_the_short_examples_assert_their_results(name):
    path = ROOT / "examples" / f"{name}.tn"
    assert "\nassert " in path.read_text(encoding="utf-8")
    assert tn.run(path)
