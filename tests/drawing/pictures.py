"""Random diagrams as text, and the geometry of an SVG document."""

import random
import re
from itertools import count
from xml.etree import ElementTree

import numpy as np

import tndsl as tn
from tndsl.drawing.sketch import sketch_expression
from tndsl.drawing.svg import render
from tndsl.language.syntax.parser import parse_value, source_of

_TIMES = np.linspace(0, 1, 8)[1:, None]  # not 1/2, where a crossing would be counted by four segments
_CUBIC = _TIMES ** np.arange(4) * (1 - _TIMES) ** np.arange(3, -1, -1) * [1, 3, 3, 1]


def sketch(source, expression):
    return sketch_expression(parse_value(source_of(expression)), tn.module(source)._scope)


def draw(source, expression):
    return Picture(render(sketch(source, expression)))


class Picture:
    """Points are complex, and y grows upwards."""

    def __init__(self, svg):
        self.root = ElementTree.fromstring(svg)
        groups = {group.get("class"): group for group in self.root}
        self.lines = [line for path in groups["wires"] for line in _polylines(path.get("d"))]
        self.boxes = [_points(polygon.get("points")) for polygon in groups["boxes"]]
        marks = [_points(mark.get("points")) for mark in groups["marks"] if mark.get("points")]
        self.arrows = sorted(
            ((tip, (tip - tail).imag > 0) for tip, _, tail, _ in marks), key=lambda a: a[0].real
        )
        self.places = [
            ("".join(text.itertext()), complex(float(text.get("x")), -float(text.get("y"))))
            for text in groups["texts"]
        ]
        self.texts = [text for text, _ in self.places]

    def segments(self):
        starts = np.concatenate([line[:-1] for line in self.lines])
        return starts, np.concatenate([line[1:] for line in self.lines])

    def crossings(self):
        """How often wires meet, but for a segment that leads on to the next, and lines that end together."""
        a, b = self.segments()
        owner = np.repeat(np.arange(len(self.lines)), [len(line) - 1 for line in self.lines])
        is_first, is_last = np.diff(owner, prepend=-1) > 0, np.diff(owner, append=len(self.lines)) > 0

        def ends(k):
            return {*[a[k]] * int(is_first[k]), *[b[k]] * int(is_last[k])}

        pairs = np.argwhere(np.triu(_meet(a, b, a, b), 1))
        return sum(not (ends(i) & ends(j)) for i, j in pairs if j > i + 1 or is_last[i])

    def intrusions(self):
        """How many boxes have a wire, or another box, inside them."""
        a, b = self.segments()
        found = 0
        for number, box in enumerate(self.boxes):
            others = [other for k, other in enumerate(self.boxes) if k != number]
            starts, ends = np.concatenate([a, *others]), np.concatenate([b, *(np.roll(o, 1) for o in others)])
            inner = box.mean() + 0.98 * (box - box.mean())
            inside = (_side(inner[:, None], np.roll(inner, -1)[:, None], starts) < 0).all(axis=0)
            found += inside.any() or _meet(inner, np.roll(inner, -1), starts, ends).any()
        return found

    def fits_its_page(self):
        points = np.concatenate([*self.lines, *self.boxes])
        width, height = float(self.root.get("width")), float(self.root.get("height"))
        return ((points.real > 0) & (points.real < width) & (points.imag < 0) & (points.imag > -height)).all()


def _side(a, b, point):
    return ((b - a).conj() * (point - a)).imag


def _meet(a, b, c, d):
    """Whether each segment ab touches each segment cd."""
    a, b = a[:, None], b[:, None]
    meet = (_side(a, b, c) * _side(a, b, d) <= 0) & (_side(c, d, a) * _side(c, d, b) <= 0)
    for part in (np.real, np.imag):
        meet &= np.maximum(part(a), part(b)) >= np.minimum(part(c), part(d))
        meet &= np.minimum(part(a), part(b)) <= np.maximum(part(c), part(d))
    return meet


def _points(text):
    return np.array([complex(float(x), -float(y)) for x, y in (pair.split(",") for pair in text.split())])


def _polylines(path):
    lines = []
    for command, text in re.findall(r"([MLC])([^MLC]*)", path):
        points = _points(text)
        if command == "M":
            lines.append([])
        lines[-1] += list(_CUBIC @ [lines[-1][-1], *points] if command == "C" else points)
    return [np.array(line) for line in lines]


def random_network(seed, factors, planar=True, built_in=("over", "under", "twist", "fuse", "id")):
    """`network f`, grown outwards: each factor takes some neighbouring open legs, and is turned at random.

    Also gives each tensor's legs, as whether each is dual, such that a space V fits every wire.
    """
    rng, wires = random.Random(seed), count()
    legs, written, tensors = [], [], {}  # legs are (index, whether V leaves by it), clockwise
    while len(written) < factors:
        start = rng.randint(0, len(legs))
        legs = legs[start:] + legs[:start] if planar else rng.sample(legs, len(legs))
        name = rng.choice([f"t{len(written)}"] * 5 + list(built_in))
        size = {"over": 4, "under": 4, "twist": 2, "id": 2, "fuse": 3}.get(name) or rng.randint(2, 4)
        taken = rng.randint(0, min(size, len(legs)))
        if len(legs) + size - 2 * taken > 5:
            continue
        ports = [(index, not leaves) for index, leaves in legs[:taken][::-1]]
        ports += [(f"i{next(wires)}", rng.random() < 0.5) for _ in range(size - taken)]
        if name in built_in and name != "fuse":
            typed = [(ports[k][0], not ports[k - size // 2][1]) for k in range(size // 2, size)]
            if typed[: max(0, taken - size // 2)] != ports[size // 2 : taken]:
                continue
            ports[size // 2 :] = typed
        legs[:taken] = ports[taken:]
        turn = rng.randrange(size)
        ports = ports[turn:] + ports[:turn]
        split = size // 2 if name in built_in and name != "id" else rng.randint(0, size)
        if name not in built_in:
            tensors[name] = _duals(ports, split)
        name = ("cap", "id", "cup")[split] if name == "id" else name
        written.append(name + _indices(ports, split, annotate=name not in (*tensors, "fuse")))
    heading = _indices(legs, rng.randint(0, len(legs)), annotate=False)
    return f"network f({', '.join(['V', *tensors])}){heading} = {' * '.join(written)}", tensors


def _duals(ports, split):
    return [not leaves for _, leaves in ports[:split]], [leaves for _, leaves in ports[split:][::-1]]


def _indices(ports, split, annotate):
    rows = zip((ports[:split], ports[split:][::-1]), _duals(ports, split), strict=True)
    written = [
        " ".join(index + (":V" + "'" * dual) * annotate for (index, _), dual in zip(*row, strict=True))
        for row in rows
    ]
    return "[" + "; ".join(written) + "]"
