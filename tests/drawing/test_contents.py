"""What a picture says: names, coefficients and arrows, and how it learns the legs of a generic network."""

from pathlib import Path

import pytest

import tndsl as tn
from tests.drawing.pictures import Picture, draw, sketch
from tndsl.cli import main
from tndsl.drawing.svg import render

ROOT = Path(__file__).resolve().parents[2]
TYPED = """symmetry U1
space V = {0: 1, 1: 1}
tensor a : V V' <- V' = random(seed=1)
tensor g : V' <- V' = random(seed=2)
"""


def test_tensors_stand_between_inputs_below_and_outputs_above():
    places = draw("import mera", "mera.left").places
    rows = {}
    for text, place in sorted(places, key=lambda entry: (-entry[1].imag, entry[1].real)):
        rows.setdefault(place.imag, []).append(text)
    assert [" ".join(row) for row in rows.values()] == ["A B", "w† w†", "u†", "h", "u", "w w", "C D"]


def test_terms_stand_side_by_side_with_their_coefficients():
    source = "network f(g, t) = -t / 3 + 2i * t' - g * t @ t + (1 + 0.5i) * t + t / norm(t) + sqrt(2) * id"
    texts = [text for text, _ in sorted(draw(source, "f").places, key=lambda entry: entry[1].real)]
    assert " ".join(texts) == "− 1/3 t + 2i t† − g t t + (1 + 0.5i) t + (…) t + 1.414"


def test_each_diagram_of_a_tuple_has_a_row():
    (first, above), (second, below) = draw("network f(a, b) = (id @ a @ id, id @ b @ id)", "f").places
    assert (first, second) == ("a", "b") and above.imag > below.imag


@pytest.mark.parametrize(
    ("source", "rising"),
    [
        ("network f(t)[x y; z] = t[x y; z]", [True, True, True]),
        ("network f(t)[x y; z] = t[x y; z]\nlet r = f(a)", [True, False, False]),
        ("network f = a'", [True, False, False]),
        ("network f(t)[x z;] = t[x; z]", [True, False]),
        ("network f(W)[x; y] = id[x:W'; y]", [False]),
        ("network f = flip @ g", [True, False, False]),
        ("network f = over @ a", [False, False, True]),
    ],
)
def test_arrows_are_reversed_on_dual_wires(source, rising):
    arrows = draw(TYPED + source, "f").arrows
    assert sorted(rises for _, rises in arrows) == sorted(rising)


def test_the_arrow_follows_its_own_leg():
    (_, left), _, (_, right) = draw(TYPED, "a").arrows
    assert (left, right) == (True, False)


def test_a_bend_between_unknown_spaces_has_no_arrow():
    assert draw("network f(x, y) = x[a;] * y[a;]", "f").arrows == []


@pytest.mark.parametrize(
    ("source", "rank"),
    [
        ("network f(w)[x; y] = w'[x; a b] * w[a b; y]", (1, 1)),
        ("network f(a, b) = a @ over @ b + id @ fuse", (1, 2)),
        ("network f(h) = kron(h, id) + kron(over, id)", (3, 3)),
        ("network f(g, h) = cos(g) * exp(h) @ cup", (2, 0)),
        ("network f(rho) = env(trace(rho @ fuse @ h @ fuse'), h) * trace(rho)", (2, 2)),
        (TYPED + "network f(x, y) = x @ y\nprint f(a, y=g)", (2, 1)),
        (TYPED + "network f(x) = x' @ x\nnetwork outer(y) = trace(f(y @ g))\nprint outer(a)", (1, 1)),
        (TYPED + "network f(x) = x\nlet r = f(svd(a, max_dim=1).u)\nlet s = f(a)", (2, 1)),
        (TYPED + "network f(x, n) = x^n\nlet r = f(g, 3)", (1, 1)),
        (TYPED + "network twice(x) = x @ x\nnetwork f(k, x) = k(x)\nlet r = f(twice, g)", (1, 1)),
    ],
)
def test_legs_come_from_indices_from_equations_or_from_a_call(source, rank):
    assert sketch(source, "f").diagrams[0].rank == rank


@pytest.mark.parametrize(
    ("source", "expression", "words"),
    [
        ("network f(a, b) = trace(a @ b)", "f", "nothing tells how many legs `a` has"),
        ("network f(k, a)[x; y] = k(a)[x; y]", "f", "nothing tells which network `k` is"),
        ("network f(a) = 3", "f", "not a diagram"),
        ("network f(a)[x; y] = norm(a[x2; x2])[x; y]", "f", "not a tensor"),
        ("import mera", "mera.lef", "did you mean `left`"),
        ("network lift = id", "lifd", "did you mean `lift`"),
        (TYPED.replace("U1", "Fermion"), "(a[x y; z] * a'[z; y x])", "not planar"),
        ("network a = over^16\nnetwork b = a^16\nnetwork f = b^2", "f", "at most 500"),
    ],
)
def test_what_cannot_be_drawn_is_refused(source, expression, words):
    with pytest.raises(tn.Error, match=words):
        draw(source, expression)


def test_names_stay_text():
    source = TYPED + "network f(ρ)[α; β] = ρ[α; β]"
    assert draw(source, "f").texts == ["ρ", "β", "α"]
    expression = 'exp(g * len(["<b>&\x01"]))'
    picture = draw(source, expression)
    assert picture.texts == [expression.replace("\x01", "�")]
    assert not [element for element in picture.root.iter() if element.tag.endswith("}b")]


def test_the_command_writes_a_file_or_standard_output(tmp_path, capsys):
    program, output = tmp_path / "a.tn", tmp_path / "a.svg"
    program.write_text(TYPED + "let u, s, v = svd(a, max_dim=1)\nnetwork f[x; y] = u'[x; p q] * u[p q; y]")
    assert main(["draw", str(program), "f", "-o", str(output)]) == 0
    assert main(["draw", str(program), "f"]) == 0
    assert (
        Picture(capsys.readouterr().out).texts == Picture(output.read_bytes()).texts == ["u†", "u", "y", "x"]
    )
    before = output.read_bytes()
    assert main(["draw", str(program), "missing", "-o", str(output)]) == 1
    assert main(["draw", str(program), "f", "-o", str(program)]) == 1
    assert output.read_bytes() == before and program.read_text().startswith("symmetry")


@pytest.mark.parametrize(
    ("image", "expression"),
    [("mera_left", "mera.left"), ("lift_charged", "mera.lift_charged"), ("trefoil", "trace(over^3)")],
)
def test_the_manual_shows_what_is_drawn(image, expression):
    shown = Picture((ROOT / "docs" / "images" / f"{image}.svg").read_bytes())
    drawn = Picture(render(sketch("import mera", expression)))
    assert (sorted(shown.texts), len(shown.lines)) == (sorted(drawn.texts), len(drawn.lines))
