from itertools import product

import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import BY_NAME, needs_public
from tests.symmetry.perturbations import another_machine
from tests.symmetry.samples import INTERLEAVED, SHORT, RotatedA4, listing
from tndsl.support.errors import Error
from tndsl.symmetry import Braiding, Fibonacci, Ising, Symmetry, TambaraYamagami, unitary_gauge
from tndsl.symmetry.category_files import load_category
from tndsl.symmetry.identity import symbols

PHI = (1 + 5**0.5) / 2


class Regauged(Symmetry):
    """The vertices of each channel times a random matrix, with singular values of about e^(±spread).

    A `positive` one leaves the vacuum alone, and is what the conversion must undo exactly.
    """

    def __init__(self, original, spread=1.0, positive=True):
        self.original, self.charges, self.braiding = original, original.charges, original.braiding
        random, self.changes = np.random.default_rng(2), {}
        for a, b in product(self.charges, repeat=2):
            for c, n in self.fuse(a, b).items():
                u, v = np.linalg.qr(random.normal(size=(2, n, n, 2)) @ [1, 1j])[0]
                scales = np.exp(spread * random.normal(size=n))
                change = (u * scales) @ (u.conj().T if positive else v * np.exp(7j * random.random()))
                self.changes[a, b, c] = np.eye(1) if positive and original.vacuum in (a, b) else change

    def fuse(self, a, b):
        return self.original.fuse(a, b)

    def f_symbol(self, a, b, c, d, e, f):
        u, inv = self.changes, np.linalg.inv
        factors = u[a, b, e], u[e, c, d], self.original.f_array(a, b, c, d, e, f)
        return np.einsum("Aa,Bb,abmn,mM,nN->ABMN", *factors, inv(u[b, c, f]), inv(u[a, f, d]))

    def r_symbol(self, a, b, c):
        return self.changes[a, b, c] @ self.original.r_array(a, b, c) @ np.linalg.inv(self.changes[b, a, c])


class Golden(Symmetry):
    """Fibonacci's fusion rules in the gauge without square roots. The loop 1 - φ makes it Yang-Lee."""

    charges = (1, "tau")

    def __init__(self, loop):
        self.loop = loop

    def fuse(self, a, b):
        return Fibonacci().fuse(a, b)

    def f_symbol(self, a, b, c, d, e, f):
        x = 1 / self.loop
        return 1 if 1 in (a, b, c, d) else [[x, 1], [x, -x]][e == "tau"][f == "tau"]


def distance(one, other):
    read = {"f": other.f_array, "r": other.r_array}
    return max(abs(array - read[kind](*labels)).max() for kind, labels, array in symbols(one, one.charges))


@pytest.fixture
def load(tmp_path):
    def load(symmetry, layout=SHORT, digits=17):
        (tmp_path / "F.txt").write_text(listing(symmetry, layout, digits))
        if symmetry.braiding is Braiding.NONE:
            return load_category(tmp_path / "F.txt")
        (tmp_path / "R.txt").write_text(listing(symmetry, "a b c mu nu", digits))
        return load_category(tmp_path / "F.txt", tmp_path / "R.txt")

    return load


@pytest.mark.parametrize(
    ("symmetry", "spread"), [(Ising(), 5), (TambaraYamagami(3, -1), 1), (RotatedA4(), 2)], ids=repr
)
def test_a_rescaling_is_undone_on_every_machine(symmetry, spread):
    with another_machine(1):
        assert distance(unitary_gauge(Regauged(symmetry, spread)), symmetry) < 1e-10


@needs_public
def test_a_rescaling_of_public_data_is_undone():
    symmetry = BY_NAME["halfE6"].symmetry
    assert distance(unitary_gauge(Regauged(symmetry)), symmetry) < 1e-10


def test_a_file_in_any_gauge_is_converted_with_a_warning_and_keeps_its_invariants(load):
    a4 = RotatedA4()
    with pytest.warns(UserWarning, match="rescaled to put it in a unitary gauge"):
        category = load(Regauged(a4, 0.5, positive=False), INTERLEAVED, digits=9)
    assert (category.braiding, category.frobenius_schur(4)) == (Braiding.BOSONIC, 1)
    assert sorted(np.linalg.eigvals(category.r_array(4, 4, 4)).real) == pytest.approx([-1, 1])


def test_a_converted_category_has_the_golden_chain_and_can_be_stored(load, tmp_path):
    with pytest.warns(UserWarning, match="unitary gauge"):
        category = load(Golden(PHI))
    h, golden = tn.anyon_chain(2, symmetry=category), tn.anyon_chain("tau", symmetry=Fibonacci())
    assert tn.exact_spectrum(h, 6, count=3) == pytest.approx(tn.exact_spectrum(golden, 6, count=3), abs=1e-13)
    tn.save(h, tmp_path / "h.npz")
    assert tn.load(tmp_path / "h.npz").symmetry == category


def test_yang_lee_is_told_apart_from_fibonacci(load):
    words = "(?s)not a unitary category.*squared dimension 0.381966, where a unitary category has 2.61803"
    yang_lee = Golden(1 - PHI)
    for use in (load, unitary_gauge, Symmetry.ensure_valid, lambda s: load(Regauged(s, 2, positive=False))):
        with pytest.raises(Error, match=words):
            use(yang_lee)
    with pytest.raises(Error, match=r"(?s)not in a unitary gauge.*`unitary_gauge"):
        Golden(PHI).ensure_valid()


def test_a_fault_is_not_taken_for_a_gauge():
    with pytest.raises(Error, match="the pentagon fails too"):
        unitary_gauge(Golden(1.6))
    mixed = Regauged(Ising())
    mixed.r_symbol = Ising().r_symbol
    mixed.changes["psi", "sigma", "sigma"] *= 1j
    with pytest.raises(Error, match=r"of R fails|hexagon"):
        unitary_gauge(mixed)


def test_a_unitary_gauge_is_left_alone():
    ising = Ising()
    assert unitary_gauge(ising) is ising
