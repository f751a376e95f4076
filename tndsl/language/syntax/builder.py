"""One method per rule of the grammar, each building its node as the parser reduces."""

import math
import re
import unicodedata
from contextvars import ContextVar
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from lark import Token, Transformer, v_args

from tndsl.language.syntax import tree
from tndsl.language.syntax.tree import SyntaxNode
from tndsl.support import limits
from tndsl.support.errors import Error, Source, Span

SOURCE: ContextVar[Source] = ContextVar("source")  # the text that is being parsed

_OPERATORS = {"TIMES": "*", "SLASH": "/", "AT": "@"}


def span_of(*parts: Any) -> Span:
    """From the first to the last of some tokens and nodes, any of which may be absent."""
    present = [part for part in parts if part is not None]
    first, last = present[0], present[-1]
    start = first.span.start if isinstance(first, SyntaxNode) else first.start_pos
    return Span(SOURCE.get(), start, last.span.end if isinstance(last, SyntaxNode) else last.end_pos)


def identifier(text: str) -> str:
    """Names are normalised as Python's are, so that the two agree on `ρ` and on a pasted `ﬁ`."""
    return str(text) if text.isascii() else unicodedata.normalize("NFKC", text)


def _distinct(names: list[tree.Name], what: str) -> None:
    seen: dict[str, tree.Name] = {}
    for name in names:
        if (first := seen.setdefault(name.name, name)) is not name:
            raise Error(f"{what} `{name.name}` is given twice").at(name.span, first.span)


@v_args(inline=True)
class Builder(Transformer):
    def program(self, *statements: SyntaxNode) -> tuple[SyntaxNode, ...]:
        return statements

    def formula(
        self, legs: tree.Brackets | None, body: SyntaxNode
    ) -> tuple[tree.Brackets | None, SyntaxNode]:
        return legs, body

    def value(self, expression: SyntaxNode) -> SyntaxNode:
        return expression

    def symmetry(self, word: Token, value: SyntaxNode) -> SyntaxNode:
        return tree.SymmetryDeclaration(span_of(word, value), value)

    def import_(self, word: Token, target: tree.Name | tree.Literal, alias: tree.Name | None) -> SyntaxNode:
        span = span_of(word, target, alias)
        if isinstance(target, tree.Name):
            return tree.Import(span, alias or target, target.name, False)
        stem = re.sub(r"\W", "_", identifier(PurePosixPath(target.value.replace("\\", "/")).stem))
        return tree.Import(span, alias or tree.Name(target.span, stem), target.value, True)

    def param(self, word: Token, name: tree.Name, value: SyntaxNode) -> SyntaxNode:
        return tree.Param(span_of(word, value), name, value)

    def space(self, word: Token, name: tree.Name, value: SyntaxNode) -> SyntaxNode:
        return tree.SpaceDeclaration(span_of(word, value), name, value)

    def tensor(
        self, word: Token, name: tree.Name, outputs: Any, arrow: Token, inputs: Any, value: Any
    ) -> SyntaxNode:
        sides = [tree.Tuple(span_of(*side or [arrow]), side) for side in (outputs, inputs)]
        return tree.TensorDeclaration(span_of(word, sides[1], value), name, sides[0], sides[1], value)

    def network(
        self, word: Token, name: tree.Name, parameters: Any, legs: Any, body: SyntaxNode
    ) -> SyntaxNode:
        return tree.NetworkDeclaration(span_of(word, body), name, parameters or (), legs, body)

    def let(self, word: Token, target: Any, value: SyntaxNode) -> SyntaxNode:
        _distinct(
            [node for node in target.walk() if isinstance(node, tree.Name) and node.name != "_"], "name"
        )
        return tree.Let(span_of(word, value), target, None, value)

    def let_legs(self, word: Token, name: tree.Name, legs: tree.Brackets, value: SyntaxNode) -> SyntaxNode:
        return tree.Let(span_of(word, value), name, legs, value)

    def print(self, word: Token, *values: SyntaxNode) -> SyntaxNode:
        return tree.Print(span_of(word, values[-1]), values)

    def save(self, word: Token, value: SyntaxNode, path: SyntaxNode) -> SyntaxNode:
        return tree.Save(span_of(word, path), value, path)

    def assert_(
        self, word: Token, left: SyntaxNode, right: SyntaxNode | None = None, within: SyntaxNode | None = None
    ) -> SyntaxNode:
        return tree.Assert(span_of(word, left, right, within), left, right, within)

    def parameters(self, *parts: Any) -> tuple[tree.Name, ...]:
        _distinct(list(parts[1:-1]), "parameter")
        return parts[1:-1]

    def targets(self, *targets: SyntaxNode) -> SyntaxNode:
        return targets[0] if len(targets) == 1 else tree.Tuple(span_of(*targets), targets)

    def nested_targets(self, opening: Token, targets: SyntaxNode, closing: Token) -> SyntaxNode:
        return targets

    def side(self, *branches: SyntaxNode) -> tuple[SyntaxNode, ...]:
        return branches

    def subtree(self, *parts: Any) -> SyntaxNode:
        return parts[1] if len(parts) == 3 else tree.Tuple(span_of(*parts), parts[1:-1])

    def legs(self, opening: Token, outputs: Any, inputs: Any, closing: Token) -> SyntaxNode:
        return tree.Brackets(span_of(opening, closing), outputs, inputs)

    def row(self, *indices: tree.AnnotatedIndex) -> tuple[tree.AnnotatedIndex, ...]:
        return indices

    def index(self, name: Token, space: SyntaxNode | None) -> SyntaxNode:
        return tree.AnnotatedIndex(span_of(name), identifier(name), space)

    def expression(self, *parts: Any) -> SyntaxNode:
        signs = (1, *(1 if sign.type == "PLUS" else -1 for sign in parts[1::2]))
        return tree.Sum(span_of(*parts), parts[::2], signs)

    def product(self, *parts: Any) -> SyntaxNode:
        return tree.Multiplication(
            span_of(*parts), parts[::2], ("*", *(_OPERATORS[sign.type] for sign in parts[1::2]))
        )

    def sign(self, sign: Token, value: SyntaxNode) -> SyntaxNode:
        return tree.Sum(span_of(sign, value), (value,), (1 if sign.type == "PLUS" else -1,))

    def power(self, base: SyntaxNode, exponent: SyntaxNode) -> SyntaxNode:
        return tree.Power(span_of(base, exponent), base, exponent)

    def adjoint(self, value: SyntaxNode, prime: Token) -> SyntaxNode:
        return tree.Adjoint(span_of(value, prime), value)

    def attribute(self, value: SyntaxNode, name: tree.Name) -> SyntaxNode:
        return tree.Attribute(span_of(value, name), value, name)

    def indexed(self, value: SyntaxNode, legs: tree.Brackets) -> SyntaxNode:
        return tree.Indexed(span_of(value, legs), value, legs)

    def subscript(self, value: SyntaxNode, *parts: Any) -> SyntaxNode:
        """`m[i, j]` is `m[i][j]`."""
        for position in parts[1:-1]:
            value = tree.Subscript(span_of(value, parts[-1]), value, position)
        return value

    def call(self, function: SyntaxNode, *parts: Any) -> SyntaxNode:
        given = parts[1:-1]
        keywords = tuple(part for part in given if isinstance(part, tree.Keyword))
        for late in given[len(given) - len(keywords) :]:
            if not isinstance(late, tree.Keyword):
                raise Error("an argument without a name follows a named one").at(late.span)
        _distinct([keyword.name for keyword in keywords], "argument")
        return tree.Call(
            span_of(function, parts[-1]), function, given[: len(given) - len(keywords)], keywords
        )

    def keyword(self, name: Token, value: SyntaxNode) -> SyntaxNode:
        return tree.Keyword(span_of(name, value), self.name(name), value)

    def number(self, token: Token) -> SyntaxNode:
        text, span = re.sub("[−–]", "-", token), span_of(token)
        if text.isdigit() and len(text) * 10 < limits.MAX_EXACT_BITS * 3:
            return tree.Literal(span, int(text))
        value = float(text.removesuffix("i"))
        if not math.isfinite(value):
            raise Error("this number is too large", "numbers reach about 1.8e308").at(span)
        return tree.Literal(span, complex(0, value) if text.endswith("i") else value)

    def parentheses(self, opening: Token, value: SyntaxNode, closing: Token) -> SyntaxNode:
        return replace(value, span=span_of(opening, closing))

    def tuple_(self, *parts: Any) -> SyntaxNode:
        return tree.Tuple(span_of(*parts), parts[1:-1])

    def list_(self, *parts: Any) -> SyntaxNode:
        return tree.List(span_of(*parts), parts[1:-1])

    def braces(self, *parts: Any) -> SyntaxNode:
        return tree.Braces(span_of(*parts), parts[1:-1:2], parts[2:-1:2])

    def name(self, token: Token) -> tree.Name:
        return tree.Name(span_of(token), identifier(token))

    def string(self, token: Token) -> SyntaxNode:
        return tree.Literal(span_of(token), str(token[1:-1]))
