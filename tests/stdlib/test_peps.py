from functools import reduce

import numpy as np
import pytest

import tndsl as tn
from tests.algorithms.chains import annihilators, on_sites, random_term

peps = tn.module("import peps").peps


def lattice(rows, columns, bond, site, fill):
    """Columns of site tensors, each from top to bottom."""
    edge = tn.Space(bond.symmetry, {bond.symmetry.vacuum: 1})

    def tensor(x, y):
        left, up, down, right = (bond if n else edge for n in (x, y, rows - 1 - y, columns - 1 - x))
        return fill([left, up, site], [down, right], x * rows + y)

    return [[tensor(x, y) for y in range(rows)] for x in range(columns)]


def closed(layers):
    return peps.value(reduce(peps.beside, [reduce(peps.above, column) for column in layers]))


def measure(columns, o, x, y):
    layers = [[peps.double(a) for a in column] for column in columns]
    norm = closed(layers)
    layers[x][y] = peps.measured(o, columns[x][y])
    return norm, closed(layers) / norm


def test_paired_fermions_match_a_jordan_wigner_state_vector():
    """The state is the product over the bonds of 1 + t c†c†, where t is the product of two entries."""
    rows, width = 3, 2
    mode = tn.Space(tn.symmetry("Fermion"), {0: 1, 1: 1})
    weights = np.random.default_rng(1).standard_normal((rows * width, 4, 2)) @ [1, 1j]  # of l, u, d and r

    def fill(outputs, inputs, number):
        entries = np.zeros((2,) * 5, complex)
        entries[0, 0, 0, 0, 0] = 1
        for axis, weight in zip((0, 1, 3, 4), weights[number], strict=True):
            entries[tuple(int(k in (axis, 2)) for k in range(5))] = weight
        used = tuple(slice(round(leg.dim)) for leg in outputs + inputs)
        return tn.Tensor.from_dense(outputs, inputs, entries[used])

    c, psi = annihilators(rows * width), np.eye(2 ** (rows * width))[0]
    for i in range(rows * width):
        if (i + 1) % rows:
            psi = psi + weights[i, 2] * weights[i + 1, 1] * c[i].T @ c[i + 1].T @ psi
        if i + rows < rows * width:
            psi = psi + weights[i, 3] * weights[i + rows, 0] * c[i].T @ c[i + rows].T @ psi

    def mean(matrix):
        return np.vdot(psi, matrix @ psi) / np.vdot(psi, psi)

    def bond_term(a, b):
        return a.T @ b + 0.5 * a @ b + 0.3 * a.T @ a

    columns = lattice(rows, width, mode, mode, fill)
    number = tn.Tensor.from_dense([mode], [mode], np.diag([0, 1]))
    assert measure(columns, number, 1, 1) == pytest.approx((np.vdot(psi, psi), mean(c[4].T @ c[4])))

    h = peps.pair(tn.Tensor.from_dense([mode] * 2, [mode] * 2, bond_term(*annihilators(2))))
    vertical = [[top, peps.column(middle, bottom)] for top, middle, bottom in columns]
    assert measure(vertical, h, 0, 1)[1] == pytest.approx(mean(bond_term(c[1], c[2])))
    horizontal = [[peps.row(a, b) for a, b in zip(*columns, strict=True)]]
    assert measure(horizontal, h, 0, 1)[1] == pytest.approx(mean(bond_term(c[1], c[4])))


STATE = """[l1 l2 u1 u2 pa pc pb pd; d1 d2 r2 r1] =
    a[l2 u1 pa0; ac ab0] * c[l1 ac pc0; d1 cd] * b[ab u20 pb; bd r10] * d[cd bd pd0; d2 r2]
    * under[pc1 ab; ab0 pc0] * over[u21 pc; pc1 u20] * over[u2 pa; pa0 u21] * under[pd r1; r10 pd0]"""


@pytest.mark.parametrize(("name", "charges"), [("Fibonacci", [1, "tau"]), ("ZAnyon(3, 1)", [0, 1, 2])])
def test_the_double_layers_of_anyons_match_contracting_the_state_first(name, charges):
    leg = tn.Space(tn.symmetry(name), dict.fromkeys(charges, 1))
    columns = lattice(2, 2, leg, leg, lambda *legs: tn.Tensor.random(*legs, complex=True))
    (a, c), (b, d) = columns
    psi = tn.contract(STATE, a=a, b=b, c=c, d=d)
    norm, o, h = psi.inner(psi), random_term([leg]), random_term([leg, leg])
    assert peps.square(*map(peps.double, (a, b, c, d))) == pytest.approx(norm)
    assert peps.row(peps.column(a, c), peps.column(b, d)).norm() ** 2 == pytest.approx(norm)

    def mean(operator, first):
        return psi.inner(on_sites(operator, 4 + first, psi.outputs) @ psi) / norm

    assert measure(columns, o, 0, 1)[1] == pytest.approx(mean(o, 1))
    blocked = [[peps.column(*column)] for column in columns]
    assert measure(blocked, peps.pair(h), 1, 0)[1] == pytest.approx(mean(h, 2))


def test_a_site_with_all_four_bonds_has_the_right_double_layer():
    leg = tn.Space(tn.symmetry("Fibonacci"), {1: 1, "tau": 1})
    tau = tn.Space(leg.symmetry, {"tau": 1})
    columns = lattice(3, 3, tau, leg, lambda *legs: tn.Tensor.random(*legs, complex=True))
    o = random_term([leg])

    def state():
        return reduce(peps.row, [reduce(peps.column, column) for column in columns])

    norm, value = measure(columns, o, 1, 1)
    psi = state()
    columns[1][1] = peps.act(o, columns[1][1])
    assert (norm, value) == pytest.approx((psi.inner(psi), psi.inner(state()) / psi.inner(psi)))
