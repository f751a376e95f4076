"""A picture is the diagram: nothing overlaps, and read back by its coordinates it has the same value."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.drawing.pictures import draw, random_network, sketch
from tndsl.drawing import factors
from tndsl.drawing.plane_graph import Shape
from tndsl.drawing.svg import placed

SEEDS = st.integers(0, 10**6)


def layouts(source, expression):
    made = sketch(source, expression)
    (diagram,) = made.diagrams
    return [
        placed(graph)
        for product in diagram.products
        for graph in factors.graphs(product, diagram.rank, made.legs, made.names)
    ]


def shapes(source, expression, shape):
    return sum(node.shape is shape for layout in layouts(source, expression) for node in layout.graph.nodes)


def read_back(layouts):
    """Index notation for what stands on the page. Wires are known by their x alone."""
    factors, heading, fresh = [], "", (f"i{k}" for k in range(10_000))
    for layout in layouts:
        loose, ends = {}, []
        for node in sorted(layout.graph.nodes, key=lambda node: layout.places[node].bottom):
            above, below = (sorted(layout.x[port] for port in row) for row in node.rows)
            place = layout.places[node]
            inputs = " ".join(loose.pop(x) for x in below)
            assert not any(place.left <= x <= place.right for x in loose)
            loose.update({x: next(fresh) for x in above})
            outputs = " ".join(loose[x] for x in above)
            name = {Shape.BOX: node.label, Shape.BEND: "cup" if above else "cap", Shape.CROSSING: "swap"}
            if node.shape is Shape.EDGE:
                ends.append(inputs + outputs)
            else:
                name = name.get(node.shape, node.shape.name.lower())
                factors.append(f"{name}[{outputs}; {inputs}]")
        if any(ends):
            heading = f"[{ends[1]}; {ends[0]}] = "
    return heading + " * ".join(factors)


@settings(max_examples=25)
@given(SEEDS, st.integers(1, 12))
def test_wires_of_a_planar_diagram_meet_neither_each_other_nor_a_box(seed, factors):
    picture = draw(random_network(seed, factors)[0], "f")
    assert (picture.crossings(), picture.intrusions()) == (0, 0)
    assert picture.fits_its_page()


@settings(max_examples=8)
@given(SEEDS)
def test_a_bosonic_diagram_crosses_only_at_its_crossings(seed):
    source, _ = random_network(seed, 5, planar=False, built_in=())
    picture = draw(source, "f")
    assert (picture.crossings(), picture.intrusions()) == (shapes(source, "f", Shape.CROSSING), 0)


@pytest.mark.parametrize(
    ("symmetry", "charges", "planar", "built_in"),
    [("Fibonacci", {1: 1, "tau": 1}, True, ("over", "under", "twist", "id")), ("Trivial", {0: 2}, False, ())],
)
@settings(max_examples=12)
@given(seed=SEEDS)
def test_the_picture_read_back_has_the_value_of_the_network(symmetry, charges, planar, built_in, seed):
    source, legs = random_network(seed, 5, planar, built_in)
    V = tn.Space(tn.symmetry(symmetry), charges)
    tensors = {
        name: tn.Tensor.random(
            *([V.dual if dual else V for dual in row] for row in rows), seed=k, complex=True
        )
        for k, (name, rows) in enumerate(legs.items())
    }
    value = tn.module(source).f(V, **tensors)
    text = read_back(layouts(source, "f"))
    for _ in range(20):  # a strand that meets no tensor has lost its annotation
        try:
            read = tn.contract(text, V=V, **tensors)
            break
        except tn.Error as error:
            assert "nothing fixes" in error.message
            at = error.spans[0].end + 1
            text = text[:at] + annotated(text[at:], error.message)
    if isinstance(value, tn.Tensor):
        value, read = value._data, read._data  # every charge is its own dual, so arrows change no entry
    assert read == pytest.approx(value, abs=1e-9)


def annotated(rest, message):
    side, number = message.split(" of ")[1].split()
    rows = [row.split() for row in rest[: rest.index("]")].split(";")]
    rows[side == "input"][int(number) - 1] += ":V"
    return "; ".join(map(" ".join, rows)) + rest[rest.index("]") :]


@pytest.mark.parametrize("name", ["left", "ascend", "energy", "descend", "lift_charged"])
def test_the_mera_diagrams_are_clean(name):
    picture = draw("import mera", f"mera.{name}")
    assert (picture.crossings(), picture.intrusions()) == (0, 0)


@pytest.mark.parametrize(
    ("body", "bends", "crossings"),
    [
        ("[x; y] = t'[x; a b] * t[a b; y]", 0, 0),
        ("[b d; a c] = t[a b; c d]", 2, 0),
        ("[d c; b a] = t[a b; c d]", 4, 0),
        (" = t[a b; a b]", 4, 0),
        ("[; y] = t[a x a; y] * v[; x]", 1, 0),
        ("[b a; c] = t[a b; c]", 0, 1),
        ("[c b a; d] = t[a b c; d]", 0, 3),
        (" = id[a; a]", 2, 0),
    ],
)
def test_there_are_no_more_bends_and_crossings_than_needed(body, bends, crossings):
    source = f"network f(t, v){body}"
    assert (shapes(source, "f", Shape.BEND), draw(source, "f").crossings()) == (bends, crossings)


@pytest.mark.parametrize(("factor", "slope"), [("over", 1), ("under", -1), ("over'", -1)])
def test_the_gap_is_in_the_strand_behind(factor, slope):
    picture = draw(f"network f[a b; c d] = {factor}[a b; c d]", "f")
    assert (len(picture.lines), picture.crossings()) == (3, 0)
    front = max(picture.lines, key=lambda line: abs(line[-1] - line[0]))
    assert slope * (front[-1] - front[0]).real * (front[-1] - front[0]).imag > 0


def test_a_swap_has_no_gap_and_a_trefoil_has_three():
    assert draw("network f = swap'", "f").crossings() == 1
    trefoil = draw("network f = trace(over^3)", "f")
    gaps = sum(abs(line[0] - line[-1]) > 1 for line in trefoil.lines) - 1  # its one stroke starts somewhere
    assert (gaps, trefoil.crossings()) == (3, 0)
