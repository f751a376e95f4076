import cmath
import pickle
import re
from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.catalogue import BY_NAME, PUBLIC, needs_public
from tests.symmetry.samples import INTERLEAVED, LONG, SHORT, RotatedA4, listing
from tndsl.support.errors import Error
from tndsl.symmetry import Braiding, Fibonacci, Ising, Trivial, mirror
from tndsl.symmetry.category_files import load_category

F, R = listing(Fibonacci(), SHORT), listing(Fibonacci(), "a b c")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("category")

    def load(f, r=None):
        for name, content in (("F.txt", f), ("R.txt", r or "")):
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_category(folder / "F.txt", None if r is None else folder / "R.txt")

    return load


def assert_same_symbols(category, symmetry, tolerance=1e-14):
    for count, symbol in ((6, "f_array"), (3, "r_array")):
        for labelled in product(enumerate(symmetry.charges, start=1), repeat=count):
            numbers, charges = zip(*labelled, strict=True)
            read, written = getattr(category, symbol)(*numbers), getattr(symmetry, symbol)(*charges)
            assert read.shape == written.shape
            assert abs(read - written).max(initial=0) < tolerance


@pytest.mark.parametrize(
    ("symmetry", "f_layout", "r_layout"),
    [
        (Trivial(), LONG, "a b c"),
        (Ising(), SHORT, "a b c"),
        (Ising(), LONG, "a b c mu nu"),
        (Ising(), INTERLEAVED, "a b c"),
        (RotatedA4(), LONG, "a b c mu nu"),
        (RotatedA4(), INTERLEAVED, "a b c mu nu"),
    ],
)
def test_every_layout_gives_back_the_symbols(load, symmetry, f_layout, r_layout):
    assert_same_symbols(load(listing(symmetry, f_layout), listing(symmetry, r_layout)), symmetry)


HABITS = {
    "comments": lambda text: "# F\n\n% by hand\n" + text.replace("\n", "  # entry\n\n"),
    "header": lambda text: "2 charges\na,b,c,d,e,f,Re,Im\n" + text,
    "commas": lambda text: text.replace(" ", ","),
    "commas and spaces": lambda text: text.replace(" ", ", "),
    "tabs": lambda text: text.replace(" ", "\t"),
    "decimal commas": lambda text: text.replace(" ", ";").replace(".", ","),
    "quotes": lambda text: re.sub(r"\S+", r'"\g<0>"', text).replace(" ", ","),
    "crlf": lambda text: text.replace("\n", "\r\n").rstrip(),
    "cr": lambda text: text.replace("\n", "\r"),
    "pdf": lambda text: text.replace(" ", "\u00a0").replace("-", "\u2212"),
    "savetxt": lambda text: re.sub(r"\S+", lambda m: f"{float(m[0]):.18e}", text),
    "fortran": lambda text: re.sub(r"\S+\.\S+", lambda m: f"{float(m[0]):.16E}".replace("E", "D"), text),
    "reversed": lambda text: "\n".join(reversed(text.splitlines())),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("# catégorie\n" + text).encode("cp1252"),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_file_as_people_save_it_equals_the_clean_one(load, habit):
    assert load(HABITS[habit](F), HABITS[habit](R)) == load(F, R)


def test_eight_digits_are_enough(load):
    category = load(listing(Ising(), SHORT, digits=8), listing(Ising(), "a b c", digits=8))
    assert_same_symbols(category, Ising(), 1e-8)
    assert category.dim(2) == pytest.approx(2**0.5, abs=1e-14)


def test_zeros_may_be_listed_where_there_is_no_vertex(load):
    assert load(F + "1 1 1 2 1 1 0 0\n") == load(F)


def test_without_r_there_are_no_crossings(load):
    assert load(F).braiding is Braiding.NONE
    assert load(F) != load(F, R)
    with pytest.raises(Error, match="cannot cross"):
        load(F).r_array(2, 2, 1)


def test_a_category_pickles_without_its_files(load):
    stored = pickle.dumps(load(F, R))
    load(listing(Ising(), SHORT))
    assert_same_symbols(pickle.loads(stored), Fibonacci())


def with_entry(text, indices, value):
    return re.sub(rf"(?m)^{indices} .*$", f"{indices} {value}", text)


PHI = (1 + 5**0.5) / 2


@pytest.mark.parametrize(
    ("f", "r", "words"),
    [
        ("", None, "holds no F symbols"),
        (R, None, "F.txt, line 1: 5 columns are no layout of F"),
        (F, F, "R.txt, line 1: 8 columns are no layout of R"),
        (F + "2 2 2\n", None, "F.txt, line 16: 3 columns, where line 1 has 8"),
        (F + "2 2 2 2 2 2 nan 0\n", None, "line 16: `nan` is not a number"),
        (F + "2 2 2 2 2 2 1e999 0\n", None, "line 16: `1e999` is too large"),
        (F + f"2 2 2 2 2 2 0.{'3' * 90}O{'7' * 90} 0\n", None, "`0.3+…3+O7+…` is not a number"),
        (F + f"2 2 2 2 2 2 0.{'3' * 90}e99 0\n", None, "`0.3+…3+e99` is too large"),
        (F + f"2 2 2 2 2 {'0' * 90}2.5 1 0\n", None, r"`0+…0+2\.5` is not an index"),
        (F + "2 2 2 2 2 2 0.5 0\n", None, "line 16: line 15 has given this entry another value"),
        (F + "0 0 0 0 0 0 1 0\n", None, "line 16: `0` is not an index"),
        (F + "2 2 2 2 3 2 1 0\n", None, "line 16: .* 2 ⊗ 2 does not contain 3"),
        ("\n".join(F.splitlines()[-5:]), None, "no symbols of the vacuum"),
        (with_entry(F, "2 1 2 2 2 2", "-1 0"), None, "not the identity at a = 2, b = 1, c = 2, total 2"),
        (with_entry(F, "2 2 2 2 2 2", "0.6 0"), None, "unitarity of F fails .* a = 2, b = 2, c = 2, total 2"),
        (with_entry(F, "2 2 2 1 2 2", "-1 0"), None, "pentagon equation fails .* a = 2, b = 2, c = 2, d = 2"),
        (F, with_entry(R, "2 2 1", "1 0"), "hexagon equation fails .* a = 2, b = 2, c = 2"),
        (F, with_entry(R, "2 2 1", "0 0"), "unitarity of R fails .* a = 2, b = 2, total 1"),
        (
            listing(Ising(), INTERLEAVED).replace(" -1.0", " 1.0"),
            None,
            f"(?s)pentagon.*`{INTERLEAVED} Re Im`",
        ),
        (listing(Ising(), LONG).replace(" -1.0", " 1.0"), None, f"(?s)pentagon.*`{LONG} Re Im`"),
        ("1 2 2 2 2 2 1 64 64 1 1 0\n", None, "too large to check"),
    ],
    ids=lambda value: value if value and "\n" not in value else "",
)
def test_a_faulty_file_is_refused_with_the_place_and_the_cause(load, f, r, words):
    with pytest.raises(Error, match=words):
        load(f, r)


CELLS = ["0", "1", "2", "3", "64", "65", "-1", "1e12", "1e-400", "0,5", "nan", "#", "\n", "", "١", "²", "1 1"]


@settings(max_examples=120)
@given(
    st.sampled_from([F, listing(Fibonacci(), LONG), listing(Fibonacci(), INTERLEAVED)]),
    st.lists(
        st.tuples(st.integers(0, 999), st.sampled_from(CELLS) | st.text(max_size=3)), min_size=1, max_size=3
    ),
)
def test_an_edited_file_is_refused_or_still_a_category(load, f, edits):
    cells = (f + "\0" + R).split(" ")
    for place, cell in edits:
        cells[place % len(cells)] = cell
    f, _, r = " ".join(cells).partition("\0")
    with suppress(Error):
        assert load(f, r).dim(2) == pytest.approx(PHI)


@given(st.binary(max_size=60))
def test_random_bytes_are_refused(load, data):
    with pytest.raises(Error):
        load(data)


@needs_public
def test_public_categories_have_their_published_properties():
    a4, e6, h3, z3, fib = (BY_NAME[name].symmetry for name in ("RepA4", "halfE6", "H3", "VecZ3_omega", "Fib"))
    assert (a4.braiding, a4.dual(2), a4.dim(4)) == (Braiding.BOSONIC, 3, 3)
    rules = {(a, b, c, n) for a, b in product(a4.charges, repeat=2) for c, n in a4.fuse(a, b).items()}
    assert rules == set(map(tuple, np.loadtxt(PUBLIC / "RepA4.N.txt", dtype=int).tolist()))
    assert e6.dim(3) == pytest.approx(1 + 3**0.5)
    assert h3.dim(4) == pytest.approx((3 + 13**0.5) / 2)
    assert h3.fuse(2, 4) != h3.fuse(4, 2)
    assert z3.frobenius_schur(2) == pytest.approx(cmath.exp(2j * cmath.pi / 3))
    assert_same_symbols(fib, mirror(Fibonacci()))
