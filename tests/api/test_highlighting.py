import re
import tomllib
from pathlib import Path

import pytest
from pygments.token import Error, Keyword, Name, Number, Operator

from tndsl.api.highlighting import TndslLexer
from tndsl.ir.wiring import BUILT_IN_FACTORS
from tndsl.language.interpreter import built_ins
from tndsl.library import resolve

ROOT = Path(__file__).resolve().parents[2]
FILES = sorted(path for path in ROOT.glob("[!.]*/**/*.tn"))


def kinds(text):
    return [(word, kind) for kind, word in TndslLexer().get_tokens(text) if word.strip()]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_no_file_has_an_error_token(path):
    text = path.read_text(encoding="utf-8")
    tokens = list(TndslLexer(stripnl=False).get_tokens(text))
    assert "".join(word for _, word in tokens) == text
    assert not [word for kind, word in tokens if kind is Error]


def test_every_keyword_of_the_grammar_and_every_built_in_is_marked():
    grammar = (ROOT / "grammar" / "tndsl.lark").read_text(encoding="utf-8")
    keywords = re.findall(r"^(_?)[A-Z]+(?:\.\d)?: /([a-z]+)\\b/$", grammar, re.MULTILINE)
    assert len(keywords) > 10
    for is_inner, word in keywords:
        assert (word, Keyword) in kinds(f"x {word} y" if is_inner else f"{word} y")
    for word in (*BUILT_IN_FACTORS, *built_ins.names()):
        assert (word, Name.Builtin) in kinds(f"let x = {word}(y)")


def test_a_keyword_is_one_only_where_it_can_stand():
    found = kinds("network f(t)[to; over] = svd(t,\n  space=V).u†[to; over] * 2e−3i")
    assert [kind for word, kind in found if word in ("to", "over")] == [Name.Label] * 4
    assert {("f", Name.Function), ("space", Name), ("†", Operator), ("2e−3i", Number)} <= set(found)


def test_the_entry_point_names_the_lexer():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert resolve(project["entry-points"]["pygments.lexers"]["tndsl"]) is TndslLexer
