from fractions import Fraction

import pytest

from tests.symmetry.samples import SHORT, listing
from tndsl.support.errors import Error
from tndsl.symmetry import Fibonacci
from tndsl.symmetry.spelling import build


@pytest.mark.parametrize(
    ("name", "arguments", "keywords", "spelling"),
    [
        ("fibonacci", [], {}, "Fibonacci"),
        ("z", [Fraction(3)], {}, "Z(3)"),
        ("SU2K", [], {"k": 4}, "SU2k(4)"),
        ("ZAnyon", [2], {"p": Fraction(1, 2)}, "ZAnyon(2, 1/2)"),
        ("ZAnyon", [3, -1], {}, "ZAnyon(3, 2)"),
        ("Mirror", [Fibonacci()], {}, "mirror(Fibonacci)"),
    ],
)
def test_names_are_read_in_any_letter_case(name, arguments, keywords, spelling):
    assert repr(build(name, arguments, keywords)) == spelling


def test_category_files_are_relative_to_the_folder(tmp_path):
    (tmp_path / "mé F.txt").write_text(listing(Fibonacci(), SHORT))
    assert repr(build("Category", [], {"F": "mé F.txt"}, tmp_path)) == 'Category(f="mé F.txt")'


@pytest.mark.parametrize(
    ("name", "arguments", "keywords", "words"),
    [
        ("Fibonaci", [], {}, "did you mean `Fibonacci`"),
        ("Fib", [], {}, "did you mean `Fibonacci`"),
        ("Z2", [], {}, r"did you mean `Z\(2\)`"),
        ("SU2_4", [], {}, r"did you mean `SU2k\(4\)`"),
        ("SU3", [], {}, r"did you mean `SU\(3\)`"),
        ("D4", [], {}, r"did you mean `Dihedral\(4\)`"),
        ("SU", [1], {}, "from 2 to 10"),
        ("Dihedral", [0], {}, "from 1 to"),
        ("TambaraYamagami", [3, 0], {}, "1 or -1"),
        ("SU2", [3], {}, "takes no arguments"),
        ("Z", [], {}, "needs its argument `n`"),
        ("Z", [2], {"n": 2}, "twice"),
        ("Z", [], {"k": 2}, "no argument `k`"),
        ("Z", [0], {}, "from 1 to"),
        ("Z", [2.5], {}, "not `5/2`"),
        ("SU2k", [10**30], {}, "from 1 to"),
        ("ZAnyon", [3, 0.5], {}, "only when n is even"),
        ("ZAnyon", [4, 1j], {}, "integer or a half-integer"),
        ("mirror", [2], {}, "takes a symmetry"),
        ("Category", [1], {}, "file name"),
        ("Category", ["absent.txt"], {}, "no file absent.txt"),
    ],
)
def test_a_wrong_spelling_is_refused_with_advice(name, arguments, keywords, words):
    with pytest.raises(Error, match=words):
        build(name, arguments, keywords)
