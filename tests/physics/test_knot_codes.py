"""The example that takes a PD code to a coloured Jones value."""

import cmath
import runpy
from pathlib import Path

import pytest

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "coloured_jones.py"))


def test_codes_give_the_polynomials_of_knotinfo_and_of_habiro(capsys):
    EXAMPLE["main"]([])
    errors = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]
    assert len(errors) == 9 and max(errors) < 1e-12


def test_a_mirror_image_has_the_conjugate_value_and_a_kink_changes_nothing():
    t = cmath.exp(-2j * cmath.pi / 10)
    assert EXAMPLE["coloured_jones"]([[1, 4, 2, 5], [3, 6, 4, 1], [5, 2, 6, 3]]) == pytest.approx(
        t**-1 + t**-3 - t**-4
    )
    for kink in ([1, 1, 2, 2], [1, 2, 2, 1]):
        assert EXAMPLE["coloured_jones"]([kink], spin=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["[[1,2,3]]"], "each edge appears twice"),
        (["[[4,1,3,2],[2,3,1,4]]"], "several components"),
        (["[[1,3,2,4],[2,4,3,1]]"], "not planar"),
        (["[[1,1,2,2]]", "--spin", "5"], "5"),
    ],
)
def test_what_is_no_knot_or_no_colour_is_refused(arguments, words):
    with pytest.raises(SystemExit, match=words):
        EXAMPLE["main"](arguments)
