"""The page: terms side by side with their coefficients, and a row for each diagram of a tuple."""

import cmath
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any
from xml.etree import ElementTree

from tndsl.drawing import factors
from tndsl.drawing.bends import insert_bends
from tndsl.drawing.crossings import plane_graphs
from tndsl.drawing.layout import FONT, Placement, lay_out, text_width
from tndsl.drawing.plane_graph import Glyph, PlaneGraph, Shape
from tndsl.drawing.sketch import Sketch, sketch_network
from tndsl.drawing.strokes import Curve, Figure, figure, line
from tndsl.ir.diagram import Diagram
from tndsl.language.interpreter.scope import Definition, Scope
from tndsl.support.errors import Error

MAX_FACTORS = 500  # in all terms of a picture

# The page stays transparent. This ink has a contrast above 4:1 on white and on black, and a box brings its
# own background.
_INK, _BOX_INK = "#727a86", "#1c2128"
_FILLS = ("#f9d48b", "#a9d1f5", "#b3e0b6", "#f4b6b0", "#d3c2f0", "#a5e0dc", "#f3c1df", "#dadfa0")
_BUILT_IN_FILL = "#e6e8eb"
_FONTS = "'STIX Two Text', 'Times New Roman', Times, 'Liberation Serif', serif"
_MARGIN, _SPACING, _ROW_SPACING, _LEG_ROOM = 10, 16, 30, 22
_WIDTH = 1200  # past which a sum goes on in the next row
_COEFFICIENT_FONT = 20


@dataclass(frozen=True)
class _Part:
    """A connected figure, and the corners of the rectangle that holds it."""

    figure: Figure
    low: complex
    high: complex


def picture(network: Definition, callers: Sequence[Scope]) -> str:
    return render(sketch_network(network, callers))


def render(sketch: Sketch) -> str:
    """A standalone SVG document."""
    if (size := sum(diagram.size for diagram in sketch.diagrams)) > MAX_FACTORS:
        message = f"this diagram has {size:,} factors, and a picture holds at most {MAX_FACTORS}"
        raise Error(message, "draw the networks that it is made of")
    page = _Page(sketch.title)
    for diagram in sketch.diagrams:
        for row in _rows(diagram, sketch):
            page.add_row(row)
    return page.finished()


def placed(graph: PlaneGraph) -> Placement:
    """The drawing with the fewest crossings and bends together."""
    candidates = plane_graphs(graph)
    for candidate in candidates:
        insert_bends(candidate)
    return lay_out(min(candidates, key=lambda candidate: len(candidate.nodes)))


def _rows(diagram: Diagram, sketch: Sketch) -> list[list[_Part | str]]:
    rows: list[list[_Part | str]] = [[]]
    for number, product in enumerate(diagram.unscaled().products):
        graphs = factors.graphs(product, diagram.rank, sketch.legs, sketch.names)
        sign, factor = _coefficient(complex(product.coefficient))
        scalars = []
        for vertex in product.vertices:
            if not vertex.wires:
                name = factors.label(vertex, sketch.names)
                scalars.append(f"{name}*" if vertex.adjoint else name)
        if not (factor or product.vertices):
            factor = "1"
        words = filter(None, [sign if number or sign != "+" else "", factor, " ".join(scalars)])
        term: list[_Part | str] = [*words, *(_part(figure(placed(graph))) for graph in graphs)]
        if rows[-1] and sum(_width(item) + _SPACING for item in rows[-1] + term) > _WIDTH:
            rows.append([])
        rows[-1] += term
    return rows


def _coefficient(value: complex) -> tuple[str, str]:
    """A sign, and a factor that is empty for 1. One that depends on the tensors' entries is an ellipsis."""
    if not cmath.isfinite(value):
        return "+", "(…)"
    real, imaginary = (x if abs(x) > 1e-14 * abs(value) else 0 for x in (value.real, value.imag))
    if real and imaginary:
        return "+", f"({real:.4g} {_sign(imaginary)} {abs(imaginary):.4g}i)".replace("-", "−")
    size = abs(real or imaginary)
    fraction = Fraction(size).limit_denominator(100)
    text = str(fraction) if abs(fraction - size) <= 1e-14 * size < 1e-8 else f"{size:.4g}".replace("-", "−")
    if imaginary:
        numerator, bar, denominator = text.partition("/")
        text = f"{_unless_one(numerator)}i{bar}{denominator}"
    return _sign(real or imaginary), _unless_one(text)


def _sign(number: float) -> str:
    return "−" if number < 0 else "+"


def _unless_one(text: str) -> str:
    return "" if text == "1" else text


def _part(made: Figure) -> _Part:
    points = [point for stroke in made.strokes for curve in stroke for point in curve]
    points += [corner for _, corners in made.boxes for corner in corners]
    points += [end + side * text_width(port.name) / 2 for port, end in made.legs for side in (-1, 1)]
    xs, ys = [point.real for point in points], [point.imag for point in points]
    return _Part(made, complex(min(xs), min(ys)), complex(max(xs), max(ys)))


def _width(item: _Part | str) -> float:
    return text_width(item, _COEFFICIENT_FONT) if isinstance(item, str) else (item.high - item.low).real


class _Page:
    """Takes points whose y grows upwards from the top of the page."""

    def __init__(self, title: str) -> None:
        self._root = ElementTree.Element("svg", xmlns="http://www.w3.org/2000/svg", role="img")
        _add(self._root, "title", title)
        pen = {"stroke": "currentColor", "stroke_linecap": "round", "stroke_linejoin": "round"}
        self._wires = _add(self._root, "g", class_="wires", fill="none", stroke_width=1.6, **pen)
        self._marks = _add(self._root, "g", class_="marks", fill="currentColor")
        self._boxes = _add(self._root, "g", class_="boxes", stroke_width=1.3, **pen)
        font = {"font_family": _FONTS, "font_size": FONT, "text_anchor": "middle"}
        self._texts = _add(self._root, "g", class_="texts", fill="currentColor", **font)
        self._fills: dict[str, str] = {}
        self._width, self._depth = 0.0, float(_MARGIN)

    def add_row(self, items: Sequence[_Part | str]) -> None:
        parts = [item for item in items if isinstance(item, _Part)]
        height = max([_COEFFICIENT_FONT, *((part.high - part.low).imag for part in parts)])
        named = {port.is_output for part in parts for port, _ in part.figure.legs if port.name}
        top = -self._depth - _LEG_ROOM * (False in named)
        x = float(_MARGIN)
        for item in items:
            centre = complex(x + _width(item) / 2, top - height / 2)
            if isinstance(item, str):
                style = "italic" if item[0].isalpha() else "normal"
                self._text(item, centre - 1j, font_size=_COEFFICIENT_FONT, font_style=style)
            else:
                self._figure(item.figure, centre - (item.low + item.high) / 2, top, top - height)
            x += _width(item) + _SPACING
        self._width = max(self._width, x - _SPACING + _MARGIN)
        self._depth = height - top + _LEG_ROOM * (True in named) + _ROW_SPACING

    def finished(self) -> str:
        width, height = _number(self._width), _number(self._depth - _ROW_SPACING + _MARGIN)
        self._root.attrib.update(width=width, height=height, viewBox=f"0 0 {width} {height}", color=_INK)
        for group in self._root:
            # Not `indent`, which would put white space inside a label.
            for element in (group, *group):
                element.tail = "\n"
        return ElementTree.tostring(self._root, encoding="unicode") + "\n"

    def _figure(self, made: Figure, shift: complex, top: float, bottom: float) -> None:
        """Open legs reach the top and the bottom of the row, however short their term is."""
        ends = {end: complex(end.real, (bottom if p.is_output else top) - shift.imag) for p, end in made.legs}
        for stroke in made.strokes:
            curves = [line(ends.get(c[0], c[0]), ends.get(c[3], c[3])) if c[0] == c[1] else c for c in stroke]
            _add(self._wires, "path", d=_path(curves, shift))
        for point, direction in made.arrows:
            corners = (point + shift + direction * z for z in (4.5, -4 + 3.6j, -2, -4 - 3.6j))
            _add(self._marks, "polygon", points=_points(corners))
        for dot in made.dots:
            _add(self._marks, "circle", cx=(dot + shift).real, cy=-(dot + shift).imag, r=3.2)
        for node, outline in made.boxes:
            self._box(node, [corner + shift for corner in outline])
        for port, end in made.legs:
            if port.name:
                self._text(
                    port.name, ends[end] + shift + (-12j if port.is_output else 13j), font_style="italic"
                )

    def _box(self, node: Glyph, corners: list[complex]) -> None:
        fill = _BUILT_IN_FILL
        if node.shape is Shape.BOX:
            fill = self._fills.setdefault(node.label, _FILLS[len(self._fills) % len(_FILLS)])
        _add(self._boxes, "polygon", points=_points(corners), fill=fill)
        text = self._text(node.label, sum(corners) / 4, fill=_BOX_INK, font_style="italic")
        if node.adjoint:
            _add(text, "tspan", "†", dx=1, dy=-5, font_size=0.7 * FONT, font_style="normal")

    def _text(self, text: str, centre: complex, **style: Any) -> ElementTree.Element:
        return _add(self._texts, "text", text, x=centre.real, y=0.3 * FONT - centre.imag, **style)


def _add(parent: ElementTree.Element, tag: str, text: str = "", /, **attributes: Any) -> ElementTree.Element:
    named = {name.rstrip("_").replace("_", "-"): value for name, value in attributes.items()}
    element = ElementTree.SubElement(
        parent,
        tag,
        {name: value if isinstance(value, str) else _number(value) for name, value in named.items()},
    )
    element.text = "".join(c if c.isprintable() else "�" for c in text)  # XML cannot hold control characters
    return element


def _number(value: float) -> str:
    return f"{round(value, 2) + 0.0:.10g}"


def _points(points: Iterable[complex]) -> str:
    return " ".join(f"{_number(point.real)},{_number(-point.imag)}" for point in points)


def _path(curves: Iterable[Curve], shift: complex) -> str:
    commands, pen = [], None
    for curve in curves:
        start, *rest = (point + shift for point in curve)
        if pen is None or abs(start - pen) > 0.2:
            commands.append("M" + _points([start]))
        commands.append("L" + _points(rest[2:]) if curve[0] == curve[1] else "C" + _points(rest))
        pen = rest[2]
    return " ".join(commands)
