"""Syntax errors in the user's terms."""

import re
import unicodedata
from typing import Any

from tndsl.support.errors import Error, Source, Span, did_you_mean

STATEMENTS = ("symmetry", "import", "param", "space", "tensor", "network", "let", "print", "save", "assert")

_PARTNER = {"(": ")", "[": "]", "{": "}"}
_WORD = re.compile(r"\w+|.", re.DOTALL)
_BRACKET = re.compile(r'#[^\n]*|"[^"\n]*"|[][(){}]')
_NAMES = {
    "_EQUALS": "`=`",
    "_COLON": "`:`",
    "_SEMICOLON": "`;`",
    "ARROW": "`<-`",
    "_TO": "`to`",
    "_TILDE": "`~`",
    "_COMMA": "`,`",
    "RPAREN": "`)`",
    "RBRACKET": "`]`",
    "RBRACE": "`}`",
    "NAME": "a name",
    "STRING": "a string",
    "PLUS": "an operator",
    "_NEWLINE": "the end of the line",
}
_HABITS = {
    "**": "a power is written `^`",
    "==": "`assert A ~ B` compares two values",
    "->": "a type reads from right to left: `outputs <- inputs`",
    "//": "a comment starts with `#`",
    ":=": "a definition is written with `=`",
}
_NO_LOOPS = (
    "the language has no loops or conditions; an algorithm that iterates is Python, and calls networks"
)
_FOREIGN_STATEMENTS = {
    **dict.fromkeys(("for", "while", "if"), _NO_LOOPS),
    **dict.fromkeys(("def", "function"), "a function of tensors is written `network f(x, y) = …`"),
    "from": "write `import mera`, and then `mera.ascend`",
}


def explain(failure: Any, source: Source) -> Error:
    """Lark's complaint, as a message that names the likely slip."""
    text = source.text
    at_end = getattr(getattr(failure, "token", None), "type", "") == "$END"
    if at_end:
        start = getattr(failure.token, "end_pos", None) or 0
        start = start if text[start - 1 : start].strip() else len(text.rstrip())
    else:
        start = failure.pos_in_stream
    match = None if at_end else _WORD.match(text, start)
    found = match.group() if match else ""
    span = Span(source, start, start + len(found))
    expected = failure.interactive_parser.accepts()
    opened = _innermost_bracket(source, start)

    if "_SEMICOLON" in expected and found == "]":
        return missing_semicolon().at(span)
    if opened and found in _PARTNER.values() and found != _PARTNER[opened.text]:
        return Error(f"`{opened.text}` is closed by `{found}`").at(span, opened)
    if opened and (at_end or _starts_statement(span)):
        return Error(f"this `{opened.text}` is never closed").at(opened)
    if not opened and found in _PARTNER.values():
        return Error(f"this `{found}` closes nothing").at(span)
    if found in ('"', "“") and not re.compile(r'[^\n]*["”]').match(text, start + 1):
        return Error("this string is never closed").at(span)
    if "LET" in expected and found.isidentifier():
        notes = did_you_mean(found, STATEMENTS) or (
            f"a statement starts with one of: {', '.join(STATEMENTS)}",
        )
        if re.compile(r"\s*(\[[^]\n]*\])?\s*=").match(text, span.end):
            notes = (f"to define it, write `let {span.brief} = …`",)
        if found in _FOREIGN_STATEMENTS:
            notes = (_FOREIGN_STATEMENTS[found],)
        return Error(f"`{span.brief}` does not start a statement", *notes).at(span)
    message = f"expected {_wanted(expected)}, found {_shown(span)}"
    return Error(message, *_hints(span, expected, opened)).at(span)


def missing_semicolon() -> Error:
    return Error(
        "a `;` is missing between the outputs and the inputs",
        "write `t[a b; c]`; the `;` stays when one side is empty, as in `t[a b;]` and `t[; a b]`",
    )


def _innermost_bracket(source: Source, end: int) -> Span | None:
    opened = []
    for match in _BRACKET.finditer(source.text, 0, end):
        if match.group() in _PARTNER:
            opened.append(match.start())
        elif match.group() in _PARTNER.values() and opened:
            opened.pop()
    return Span(source, opened[-1], opened[-1] + 1) if opened else None


def _starts_statement(span: Span) -> bool:
    """Whether the fault lies on a line that was meant as a new statement."""
    start = span.start - span.column + 1
    words = span.source.text[start : span.end].split()
    return bool(words) and words[0] in STATEMENTS and _innermost_bracket(span.source, start) is not None


def _wanted(expected: set[str]) -> str:
    if "LET" in expected:
        return "a statement"
    if "NUMBER" in expected:
        return "a value"
    names = [name for terminal, name in _NAMES.items() if terminal in expected] or ["the end of the text"]
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _shown(span: Span) -> str:
    if span.text in ("", "\n"):
        return "the end of the line" if span.text else "the end of the text"
    if len(span.text) == 1 and not (span.text.isascii() and span.text.isprintable()):
        name = unicodedata.name(span.text, "a control character").lower()
        return f"`{span.text}` (U+{ord(span.text):04X}, {name})"
    return f"`{span.brief}`"


def _hints(span: Span, expected: set[str], opened: Span | None) -> list[str]:
    text, found = span.source.text, span.text
    nearby = text[max(span.start - 1, 0) : span.start + 2]
    hints = [hint for habit, hint in _HABITS.items() if habit in nearby]
    in_brackets = opened is not None and opened.text == "["
    if hints:
        return hints
    if found == "⊗":
        return ["write `V V` for legs, `kron(a, b)` for tensors and `A * B` for symmetries"]
    statement = text[span.start - span.column + 1 : span.start].split()[:1]
    if statement == ["tensor"] and found in ("+", "⊕") and "PLUS" not in expected:
        return ["name the direct sum first: `space S = V + W`"]
    if statement == ["tensor"] and found == "*" and "PLUS" not in expected:
        return ["legs stand side by side, with nothing between them: `V W <- V`"]
    if statement == ["tensor"] and found == "=" and "_COLON" in expected:
        return [
            "give its type, as in `tensor t : V <- V = …`; a value that has its legs already needs only `let`"
        ]
    if statement == ["assert"] and found == "=":
        return [_HABITS["=="]]
    if "ARROW" in expected:
        return ["a type is `outputs <- inputs`; the arrow stays when one side is empty"]
    if found == ";" and in_brackets:
        return [
            "indices are plain names, with one `;` among them: `t[a b; c]`; a matrix is `[[1, 0], [0, 1]]`"
        ]
    if found == ";":
        return ["a statement ends with its line, and needs no `;`"]
    if in_brackets and "NAME" in expected and "NUMBER" not in expected:
        return ["an index is a plain name, such as `a` or `a2`"]
    if found == "'" and "NUMBER" in expected:
        return ["a string stands in double quotes"]
    if found == "j" and nearby[:1].isdigit():
        return ["an imaginary number is written `2i`"]
    if "PLUS" in expected and "NUMBER" not in expected and found[:1].isalnum():
        return ["a `,` or a `*` may be missing before it" if opened else "factors are joined by `*`"]
    return []
