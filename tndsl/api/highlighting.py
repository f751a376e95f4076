"""A Pygments lexer. Its patterns are the grammar's terminals and its words the evaluator's."""

import re
from collections.abc import Iterable
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from tndsl.ir.wiring import BUILT_IN_FACTORS
from tndsl.language.interpreter import built_ins
from tndsl.language.interpreter.names import CONSTANTS
from tndsl.language.syntax.parser import _parser
from tndsl.language.values.callables import installed_names
from tndsl.symmetry.spelling import CONSTRUCTORS

_TERMINALS = {terminal.name: terminal.pattern.to_regexp() for terminal in _parser().terminals}
_WORDS = {name: pattern for name, pattern in _TERMINALS.items() if re.fullmatch(r"[a-z]+\\b", pattern)}
_STATEMENTS = [name for name in _WORDS if not name.startswith("_")]
_NAME, _BLANK = _TERMINALS["NAME"], _TERMINALS["BLANK"]
_PUNCTUATION = [name for name, pattern in _TERMINALS.items() if re.fullmatch(r"\\?[][(){},;:.]", pattern)]
_OPERATORS = sorted(
    {*_TERMINALS}
    - {*_WORDS, *_PUNCTUATION, "NAME", "NUMBER", "STRING", "BLANK", "COMMENT"}
    - {"HEADING", "ENTRY", "CONTINUATION", "_NEWLINE"}
)


def _any(terminals: Iterable[str]) -> str:
    return "(?:" + "|".join(_TERMINALS[name] for name in terminals) + ")"


class TndslLexer(RegexLexer):
    """For .tn files. As in the grammar, a keyword is one only where it can stand."""

    name = "tndsl"
    aliases: ClassVar[list[str]] = ["tn", "tndsl"]
    filenames: ClassVar[list[str]] = ["*.tn"]
    mimetypes: ClassVar[list[str]] = ["text/x-tndsl"]

    _common: ClassVar[list[Any]] = [
        (rf"\n|{_BLANK}", Whitespace),
        (_TERMINALS["COMMENT"], Comment.Single),
        (_TERMINALS["STRING"], String.Double),
        (_TERMINALS["NUMBER"], Number),
        (_any(_OPERATORS), Operator),
        (_any(_PUNCTUATION), Punctuation),
    ]
    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (
                rf"^({_BLANK})?({_any(['NETWORK'])})({_BLANK})({_NAME})",
                bygroups(Whitespace, Keyword, Whitespace, Name.Function),
            ),
            (
                rf"^({_BLANK})?({_any(_STATEMENTS)})(?!\s*{_any(['_EQUALS', '_COMMA'])})",
                bygroups(Whitespace, Keyword),
            ),
            (
                rf"(?<=\s){_any(name for name in _WORDS if name not in _STATEMENTS)}(?=\s+[^\s=,*/@~])",
                Keyword,
            ),
            (r"\[(?=[^][;#]*;)", Punctuation, "indices"),
            (rf"(\.)({_NAME})", bygroups(Punctuation, Name.Attribute)),
            (words(CONSTANTS, suffix=r"\b"), Keyword.Constant),
            (words(CONSTRUCTORS, suffix=r"\b"), Name.Class),
            (
                words([*BUILT_IN_FACTORS, *built_ins.names(), *installed_names()], suffix=r"\b(?!\s*=)"),
                Name.Builtin,
            ),
            (_NAME, Name),
            *_common,
        ],
        "indices": [(r"\]", Punctuation, "#pop"), (_NAME, Name.Label), *_common],
    }
