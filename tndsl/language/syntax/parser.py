"""The parser: Lark's LALR tables over grammar/tndsl.lark, and the rule for where a statement ends."""

import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, UnexpectedInput
from lark.lark import PostLex

from tndsl.language.syntax import tree
from tndsl.language.syntax.builder import SOURCE, Builder, span_of
from tndsl.language.syntax.faults import explain
from tndsl.support import limits
from tndsl.support.errors import Error, Source
from tndsl.support.resources import resource

_OPENING = {"LPAREN", "LBRACKET", "LBRACE", "HEADING", "ENTRY"}
_CLOSING = {"RPAREN", "RBRACKET", "RBRACE"}
_UNFINISHED = {"PLUS", "MINUS", "TIMES", "SLASH", "AT", "_CARET", "_TILDE", "_EQUALS", "_COMMA"}


def source_of(text: str, name: str = "<string>") -> Source:
    """Text within the size limit, with every kind of line ending made one."""
    if not isinstance(text, str):
        raise Error(f"source text is a string, not {type(text).__name__}")
    if len(text) > limits.MAX_SOURCE_CHARACTERS:
        raise Error(
            f"{name} has {len(text):,} characters; the limit is {limits.MAX_SOURCE_CHARACTERS:,}",
            'keep large tensors in files, and read them with `load("t.npz")`',
        )
    return Source(name, text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def parse_program(source: Source) -> tuple[tree.SyntaxNode, ...]:
    return _parse(source, "program")


def parse_formula(source: Source) -> tuple[tree.Brackets | None, tree.SyntaxNode]:
    """`[a; b] = EXPRESSION`, or the expression alone."""
    return _parse(source, "formula")


def parse_value(source: Source) -> tree.SyntaxNode:
    return _parse(source, "value")


class _Lines(PostLex):
    """Drops a line break inside brackets or after an operator."""

    always_accept = ("_NEWLINE",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        depth, last = 0, ""
        for token in stream:
            kind = token.type
            if kind == "_NEWLINE" and (depth or last in _UNFINISHED):
                continue
            depth += (kind in _OPENING) - (kind in _CLOSING)
            if depth > limits.MAX_NESTING:
                raise tree.too_deep().at(span_of(token))
            last = kind
            yield token


@cache
def _parser() -> Lark:
    grammar = (resource("grammar") / "tndsl.lark").read_text(encoding="utf-8")
    starts = ["program", "formula", "value"]
    return Lark(
        grammar, parser="lalr", start=starts, postlex=_Lines(), transformer=Builder(), cache=_tables()
    )


def _tables() -> str | bool:
    """Where Lark keeps its tables: beside this module's bytecode, which nobody less trusted can write.

    Lark rebuilds them when the grammar or its own version changes, and does without if it cannot save them.
    """
    folder = Path(__file__).with_name("__pycache__")
    try:
        folder.mkdir(exist_ok=True)
    except OSError:
        return False
    return str(folder / f"tndsl.{sys.implementation.cache_tag}.lalr")


def _parse(source: Source, start: str) -> Any:
    token = SOURCE.set(source)
    try:
        return _parser().parse(source.text, start=start)
    except UnexpectedInput as failure:
        raise explain(failure, source) from None
    finally:
        SOURCE.reset(token)
