import enum
import pickle
import subprocess
import sys

import pytest

from tests.symmetry.samples import Clock, Flux, Permutations, RotatedA4, Semion
from tndsl.support.errors import Error
from tndsl.symmetry import U1, Braiding, Fibonacci, Symmetry, ZAnyon, mirror, verify


def altered(base, **members):
    return type("Mine", (base,), members)()


def test_three_members_define_a_symmetry():
    s = Semion()
    s.ensure_valid()
    assert (s.vacuum, s.dual("s"), s.dim("s"), s.charge("1"), s.named_charges) == (1, "s", 1, 1, {"s": "s"})
    assert (s.braiding, s.frobenius_schur("s")) == (Braiding.ANYONIC, -1)
    assert (mirror(s) * U1()).twist(("s", 3)) == pytest.approx(-1j)


def test_the_kind_of_braiding_is_read_off_the_symbols():
    kinds = [s.braiding for s in (Clock(3, 0), Clock(2, 1), Clock(3, 1), Permutations(), RotatedA4())]
    assert kinds == [Braiding.BOSONIC, Braiding.FERMIONIC, Braiding.ANYONIC, Braiding.NONE, Braiding.BOSONIC]


def test_fusion_need_not_commute():
    s = Permutations()
    s.ensure_valid()
    assert s.dual(s.charge("(1, 2, 0)")) == (2, 0, 1)
    assert (s * U1()).charge("((1, 2, 0), 1/2)") == ((1, 2, 0), 0.5)
    with pytest.raises(Error, match="no braiding"):
        mirror(s)


def test_a_complex_gauge_with_multiplicities_passes_and_its_transposed_r_does_not():
    verify(RotatedA4() * mirror(ZAnyon(2, 0.5)))
    RotatedA4().ensure_valid()
    with pytest.raises(Error, match="hexagon"):
        altered(RotatedA4, r_symbol=lambda s, *x: RotatedA4.r_symbol(s, *x).T).ensure_valid()


def test_instances_compare_by_value():
    assert len({Clock(3, 1), Clock(3, 1), Clock(3, 4), Clock(3, 2)}) == 2
    assert len({Clock(100, 1), Clock(100, 1), Clock(100, 2)}) == 2
    used = Flux(0.3)
    used.ensure_valid()
    assert len({used, Flux(0.3), Flux(0.4)}) == 2
    assert repr(used) == "Flux(angle=0.3)"


def test_a_subclass_of_a_built_in_is_not_taken_for_it():
    flipped = altered(
        Fibonacci,
        r_symbol=lambda s, *x: Fibonacci.r_symbol(s, *x).conjugate(),
        __repr__=lambda s: "Fibonacci",
    )
    flipped.ensure_valid()
    assert flipped != Fibonacci()


def test_a_pickled_symmetry_finds_its_equal_in_another_process():
    symmetry = Fibonacci() * U1()
    hash(symmetry)
    code = "import pickle, sys; from tndsl.symmetry import *\n"
    code += "print(pickle.load(sys.stdin.buffer) in {Fibonacci() * U1()})"
    done = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(symmetry), capture_output=True)
    assert done.stdout.strip() == b"True"


def test_charges_may_be_of_any_hashable_type():
    Bit = enum.Enum("Bit", "EVEN ODD")
    even, odd = (Bit.EVEN, Bit.EVEN), (Bit.ODD, Bit.EVEN)
    s = altered(
        Symmetry,
        charges=[even, odd],
        fuse=lambda s, a, b: {even if a == b else odd: 1},
        f_symbol=lambda *_: 1,
    )
    s.ensure_valid()
    assert [s.charge(even), s.charge(odd)] == [even, odd]


def test_a_class_is_verified_once():
    calls = []
    s = altered(Semion, f_symbol=lambda s, *x: calls.append(x) or Semion.f_symbol(s, *x))
    s.ensure_valid()
    assert calls
    calls.clear()
    s.ensure_valid()
    assert not calls


@pytest.mark.parametrize(
    ("base", "members", "words"),
    [
        (
            Semion,
            {"r_symbol": lambda *_: 1},
            "hexagon equation fails for Mine at a = s, b = s, c = s, total s",
        ),
        (Semion, {"r_symbol": lambda *_: 2}, "unitarity of R"),
        (Semion, {"r_symbol": lambda *_: None}, r"r_symbol\(1, 1, 1\) is `None`, not a number"),
        (
            Semion,
            {"f_symbol": lambda s, *x: 1j if x[:3] == ("s",) * 3 else 1},
            "pentagon .* c = s, d = s, total 1",
        ),
        (Semion, {"f_symbol": lambda s, *x: float("nan") if x[:3] == ("s",) * 3 else 1}, "unitarity of F"),
        (Semion, {"f_symbol": lambda *_: -1}, "not the identity"),
        (Semion, {"charges": ("s", 1)}, "must be the vacuum"),
        (Semion, {"charges": (1, "s", "s")}, "twice"),
        (Semion, {"charges": {1, "s"}}, "not a list"),
        (Semion, {"charges": None}, "does not list its charges"),
        (Semion, {"fuse": lambda s, a, b: [a]}, "must be a dict"),
        (Semion, {"fuse": lambda s, a, b: {"t": 1}}, "not among its charges"),
        (Semion, {"fuse": lambda s, a, b: {1 if a == b == 1 else "s": 1}}, "exactly one dual"),
        (Semion, {"braiding": Braiding.BOSONIC}, "R symbols are anyonic"),
        (Semion, {"plain": True}, "plain"),
        (Semion, {"dim": lambda s, a: 2}, "`dim`"),
        (Semion, {"dual": lambda s, a: 1}, "`dual`"),
        (Semion, {"order": lambda s, a: 0}, "`order`"),
        (Semion, {"has_dense": True, "clebsch_gordan": lambda *_: [[[[1]]]]}, "disagrees with"),
        (Permutations, {"r_symbol": lambda *_: 1}, "cannot have R symbols"),
        (RotatedA4, {"f_symbol": lambda *_: 1}, r"not an array of shape \("),
    ],
)
def test_a_faulty_class_is_refused_with_the_cause(base, members, words):
    with pytest.raises(Error, match=words):
        altered(base, **members).ensure_valid()


def test_an_infinite_class_is_checked_on_a_sample():
    class Wrong(Flux):
        def r_symbol(self, a, b, c):
            return 1j if a and b else 1

    with pytest.raises(Error, match="hexagon"):
        Wrong(0).ensure_valid()


def test_each_hexagon_is_checked():
    class OneSided(Flux):
        def r_symbol(self, a, b, c):
            return 1j ** (a * a * b if self.angle else a * b * b)

    for angle, side in ((0, "in front of"), (1, "behind")):
        with pytest.raises(Error, match=f"a passes {side} b and c"):
            OneSided(angle).ensure_valid()
