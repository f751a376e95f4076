"""One suite of identities, over every symmetry, with dual legs, non-self-dual charges and multiplicities."""

import numpy as np
import pytest

import tndsl as tn
from tests.catalogue import CASES, FAMILIES, every_family
from tndsl.compiler import Options
from tndsl.tensor.space import fuse

BRAIDED = [case for case in CASES + FAMILIES if case.symmetry.braiding is not tn.Braiding.NONE]
where_wires_cross = pytest.mark.parametrize("case", BRAIDED, ids=str)

DIAGRAMS = tn.module("""
import mera
network move(A, B, C)[x; y] = fuse[x; a bc] * fuse[bc; b c] * fuse'[a:A b:B; ab] * fuse'[ab c:C; y]
network beside(f, g)[x; y] = fuse[x; a b] * f[a; c] * g[b; d] * fuse'[c d; y]
network fusing(A, B)[x; a b] = fuse[x; a:A b:B]
network crossing(A, B)[a b; c d] = over[a b; c:A d:B]
network undercrossing(A, B)[a b; c d] = under[a b; c:A d:B]
network bend_up(A)[a b;] = cup[a:A b;]
network twisting(A)[a; b] = twist[a:A; b]
network turn(t)[b d; a c] = t[a b; c d]
network ring(x, y, z) = x[a b; c] * y[c; d e] * z[d e; a b]
network gradients(x, y, z) = env(ring(x, y, z), x, y, z)
""")


def legs(case):
    """Three different legs, one of them dual."""
    first, last = case.charges[0], case.charges[-1]
    spaces = dict.fromkeys(case.charges[-2:], 1), {first: 1, last: 2}, {last: 1}
    a, b, c = (tn.Space(case.symmetry, charges) for charges in spaces)
    return a, b.dual, c


def same(first, second):
    assert second.norm() > 1e-3
    assert (first - second).norm() < 1e-11 * second.norm()


def wire(space):
    return tn.Tensor.identity([space])


@every_family
def test_pentagon(case):
    a, b, c = legs(case)
    move, beside, d = DIAGRAMS.move, DIAGRAMS.beside, a.dual
    short = move(a, b, fuse(c, d)) @ move(fuse(a, b), c, d)
    same(beside(wire(a), move(b, c, d)) @ move(a, fuse(b, c), d) @ beside(move(a, b, c), wire(d)), short)


@where_wires_cross
@pytest.mark.parametrize("name", ["crossing", "undercrossing"])
def test_hexagon(case, name):
    a, b, c = legs(case)
    cross, join = getattr(DIAGRAMS, name), DIAGRAMS.fusing(b, c)
    one_by_one = tn.kron(wire(b), cross(a, c)) @ tn.kron(cross(a, b), wire(c))
    same(tn.kron(join, wire(a)) @ one_by_one, cross(a, fuse(b, c)) @ tn.kron(wire(a), join))


@where_wires_cross
def test_reidemeister_two(case):
    a, b, _ = legs(case)
    forth, back = DIAGRAMS.crossing(a, b), DIAGRAMS.undercrossing(b, a)
    same(back @ forth, tn.Tensor.identity([a, b]))
    same(tn.contract("under @ x", x=forth), tn.Tensor.identity([a, b]))
    on_its_side = tn.contract(
        "[p q; r s] = over[p i; r:A j:B] * under[i2 q; j2 s] * cap[; i i2] * cup[j j2;]", A=a, B=b
    )
    same(on_its_side, DIAGRAMS.bend_up(b) @ DIAGRAMS.bend_up(a).adjoint())


@where_wires_cross
def test_reidemeister_three(case):
    a, b, c = legs(case)
    cross, kron = DIAGRAMS.crossing, tn.kron
    left = kron(cross(b, c), wire(a)) @ kron(wire(b), cross(a, c)) @ kron(cross(a, b), wire(c))
    right = kron(wire(c), cross(a, b)) @ kron(cross(a, c), wire(b)) @ kron(wire(a), cross(b, c))
    same(left, right)


@where_wires_cross
def test_a_curl_is_the_twist(case):
    for space in legs(case)[:2]:
        theta = {c: case.symmetry.twist(c) * np.eye(n) for c, n in space.sectors.items()}
        twist = tn.Tensor.from_blocks([space], [space], theta)
        same(DIAGRAMS.twisting(space), twist)
        same(tn.contract("[a; b] = over[a:V c; b c]", V=space), twist)
        same(tn.contract("[a; b] = over[c a:V; c b]", V=space), twist)
        same(tn.contract("[a; b] = under[a:V c; b c]", V=space), twist.adjoint())


@every_family
def test_zig_zags_straighten_and_loops_are_dimensions(case):
    for space in legs(case)[:2]:
        cup, cap = DIAGRAMS.bend_up(space), DIAGRAMS.bend_up(space.dual).adjoint()
        same(tn.kron(wire(space), cap) @ tn.kron(cup, wire(space)), wire(space))
        same(tn.kron(cap, wire(space.dual)) @ tn.kron(wire(space.dual), cup), wire(space.dual))
        assert tn.inner(cup, cup) == pytest.approx(space.dim, rel=1e-12)


@every_family
def test_a_full_rotation_is_the_identity_and_bends_keep_the_norm(case):
    a, b, _ = legs(case)
    start = turned = tn.Tensor.random([a, b], [a, b], seed=1, complex=True)
    for _ in range(4):
        turned = DIAGRAMS.turn(turned)
        assert turned.norm() == pytest.approx(start.norm(), rel=1e-12)
    same(turned, start)
    for sides in ("a b d c;", "b; a c d", "; b a c d"):
        bent = tn.contract(f"[{sides}] = t[a b; c d]", t=start)
        assert bent.norm() == pytest.approx(start.norm(), rel=1e-12)


@every_family
def test_a_mera_diagram_is_its_layers_composed_whatever_the_order(case):
    v = tn.Space(case.symmetry, dict.fromkeys(case.charges[-1:], 1))
    top = tn.Space(case.symmetry, dict.fromkeys(fuse(fuse(v, v), v).sectors, 1))
    h, u = (tn.Tensor.random([v, v], [v, v], seed) for seed in (1, 2))
    w = tn.Tensor.random([v, v, v], [top], seed=3, complex=True)
    one, two = wire(v), tn.Tensor.identity([v, v])
    state = tn.kron(two, u, two) @ tn.kron(w, w)
    expected = state.adjoint() @ tn.kron(one, h, one, two) @ state
    for seed in (None, 1):
        same(DIAGRAMS.mera.left._with(Options(shuffle=seed))(h, u, w), expected)


@every_family
def test_environments_close_to_the_value(case):
    a, b, _ = legs(case)
    both = fuse(a, b)
    types = ([a, b], [both]), ([both], [b, a]), ([b, a], [a, b])
    x, y, z = (tn.Tensor.random(*sides, seed=k, complex=k == 1) for k, sides in enumerate(types))
    value = (x @ y @ z).trace()
    assert abs(value) > 1e-3
    assert DIAGRAMS.ring(x, y, z) == pytest.approx(value, rel=1e-11)
    for environment, tensor in zip(DIAGRAMS.gradients(x, y, z), (x, y, z), strict=True):
        assert (environment @ tensor).trace() == pytest.approx(value, rel=1e-11)
