"""The exception for a user's fault, the places in their text that it points at, and the one warning."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Self

_WIDTH = 140  # of the part of a long line that is quoted
_MOST_FRAMES = 8


@dataclass(frozen=True)
class Source:
    """The text of a file or of an embedded string, under the name that errors give it."""

    name: str
    text: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of a source. Inside a network, `caller` is the call that led there."""

    source: Source
    start: int
    end: int
    caller: "Span | None" = None

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def brief(self) -> str:
        """The text on one line, short enough for a message."""
        text = " ".join(self.source.text[self.start : min(self.end, self.start + 200)].split())
        return text if len(text) <= 48 else text[:47] + "…"

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def to(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end, self.caller)

    def under(self, caller: "Span | None") -> "Span":
        return self if caller is None else Span(self.source, self.start, self.end, caller)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


class Error(Exception):
    """A fault in a program, its data or its files: what is wrong, where, and how to mend it.

    A Python call with the wrong number or names of arguments raises Python's own TypeError instead.

    Parameters
    ----------
    message : str
        What is wrong. It is kept as the attribute `message`.
    *notes : str
        Hints, each shown on a line of its own. They are kept as the list `notes`.

    Examples
    --------
    >>> print(tn.Error("the bond is empty", "give it a charge").report())
    error: the bond is empty
      = give it a charge
    """

    def __init__(self, message: str, *notes: str) -> None:
        super().__init__(message, *notes)
        self.message = message
        self.notes = list(notes)
        self.spans: list[Span] = []
        self.frames: list[tuple[str, Span]] = []

    def at(self, *spans: Span) -> Self:
        """Point at these `spans` of a source, unless the error already knows a closer place. Returns it."""
        if spans and not self.spans:
            self.spans = list(spans)
            self._add_callers(spans[0].caller)
        return self

    def through(self, span: Span, how: str = "called from") -> Self:
        """Add the `span` of a call or an import that led to the fault, under the words `how`. Returns it."""
        if not self.spans:
            return self.at(span)
        self.frames.append((how, span))
        self._add_callers(span.caller)
        return self

    def _add_callers(self, caller: Span | None) -> None:
        while caller is not None:
            self.frames.append(("called from", caller))
            caller = caller.caller

    def __str__(self) -> str:
        return self._render(_Paint(False))

    def report(self, colour: bool = False) -> str:
        """The error as the command line shows it, with a terminal's escape codes if `colour` is set."""
        paint = _Paint(colour)
        return paint("error", "1;31") + ": " + self._render(paint)

    def _render(self, paint: "_Paint") -> str:
        frames = self.frames
        if len(frames) > _MOST_FRAMES:
            frames = frames[: _MOST_FRAMES // 2] + frames[-_MOST_FRAMES // 2 :]
        places = [*self.spans, *(span for _, span in frames)]
        margin = 1 + max((len(str(span.line)) for span in places), default=0)
        lines = [paint(_printable(self.message), "1")]
        for source in dict.fromkeys(span.source for span in self.spans):
            lines += _excerpt([span for span in self.spans if span.source == source], "", margin, paint)
        lines += [f"{' ' * margin} {paint('=', '34')} {_printable(note)}" for note in self.notes]
        for how, span in frames:
            lines += _excerpt([span], how + " ", margin, paint)
        return "\n".join(lines)


class TooManyTrees(Error):
    """A table of labelled trees would pass its limit. The compiler answers by slicing, where it can."""


class AccuracyWarning(UserWarning):
    """A result was computed, but it is probably not what you want.

    Solvers issue it through Python's `warnings`, so the usual filters silence it or make it an exception.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=tn.AccuracyWarning):
    ...     warnings.warn("the bond is too small", tn.AccuracyWarning)
    Traceback (most recent call last):
    tndsl.support.errors.AccuracyWarning: the bond is too small
    """


def did_you_mean(name: str, candidates: Iterable[str]) -> tuple[str, ...]:
    """A note that suggests the nearest of the candidates, or no note."""
    folded = {candidate.casefold(): candidate for candidate in candidates if candidate != name}
    close = get_close_matches(name.casefold()[:100], folded, n=1, cutoff=0.65)
    return tuple(f"did you mean `{folded[match]}`?" for match in close)


def counted(number: int, noun: str) -> str:
    """`1 leg`, `2 legs`."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


@dataclass(frozen=True)
class _Paint:
    colour: bool

    def __call__(self, text: str, code: str) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self.colour else text


def _printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "�" for c in text)


def _columns(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _excerpt(spans: Sequence[Span], how: str, margin: int, paint: _Paint) -> list[str]:
    """The lines that hold the spans, with carets beneath."""
    text = spans[0].source.text
    bar = paint("|", "34")
    lines = [f"{' ' * margin}{paint('-->', '34')} {how}{_printable(str(spans[0]))}", f"{' ' * margin} {bar}"]
    waiting = sorted(spans, key=lambda span: span.start)
    while waiting:
        first = waiting[0]
        line_start = first.start - first.column + 1
        line_end = text.find("\n", first.start)
        line_end = len(text) if line_end < 0 else line_end
        start = line_start if first.start - line_start < _WIDTH - 20 else first.start - _WIDTH // 2
        end = min(line_end, start + _WIDTH)
        here = [span for span in waiting if span.start <= end]
        waiting = waiting[len(here) :]
        shown = _printable(text[start:end])
        beneath = shown + " " if here[-1].start == end else shown  # a span may point just past the line
        carets = ""
        for position, character in enumerate(beneath, start):
            is_marked = any(span.start <= position < max(span.end, span.start + 1) for span in here)
            carets += ("^" if is_marked else " ") * _columns(character)
        before = "…" if start > line_start else ""
        after = "…" if end < line_end else ""
        lines.append(f"{paint(str(first.line).rjust(margin), '34')} {bar} {before}{shown}{after}")
        lines.append(f"{' ' * margin} {bar} {' ' * len(before)}{paint(carets.rstrip(), '1;31')}")
    return lines
