import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, SPACES, refusal, value

PHI = (1 + 5**0.5) / 2


@pytest.mark.parametrize("spelling", SPACES)
def test_built_in_factors_obey_their_identities(spelling):
    tn.run(f"""
symmetry {spelling}
space V = {SPACES[spelling]}
tensor t : V V' V <- V = random(seed=1, complex=true)
network wire(X)[a:X; b] = id[a; b]
network zigzag(X)[a:X; d] = cup[a b;] * cap[; b d]
network curl[a:V; b] = over[a c; b c]
network split[a b c; d] = fuse'[a b c; x] * fuse[x; e f g] * t[e f g; d]
network long[x; d] = fuse[x; e f g] * t[e f g; d]
assert zigzag(V) ~ id
assert zigzag(V') ~ wire(V')
assert cup[a:V' b;] * cap[; a b] ~ dim(V)
assert over' @ kron(wire(V), wire(V')) ~ under @ kron(wire(V), wire(V'))
assert kron(under @ over, id) @ t ~ t
assert curl ~ twist
assert twist' @ curl ~ id
assert flip' @ flip @ wire(V) ~ id
assert kron(id, flip' @ flip, id) @ t ~ t
assert split ~ t
assert long ~ fuse @ kron(fuse, id) @ t
assert (long' @ long)' ~ t' @ t
""")


def test_fuse_and_flip_give_the_spaces_that_they_promise():
    lib = tn.module("""symmetry U1
space V = {0: 1, 1: 2}
let f[x; a b] = fuse[x; a:V b:V']
let g[a; b:V] = flip[a; b]""")
    assert lib.f.outputs == (tn.Space(lib.symmetry, {-1: 2, 0: 5, 1: 2}),)
    assert lib.g.outputs == (tn.Space(lib.symmetry, {0: 1, -1: 2}).dual,)


def test_spaces_pass_between_the_terms_of_a_sum():
    assert value("trace(a - id) - trace(a)", PRELUDE) == pytest.approx(-2 - PHI)
    assert value("trace(kron(c + 2 * id, b)) / trace(b) - trace(c)", PRELUDE) == pytest.approx(4 + 2 * PHI)
    assert "two different spaces" in str(refusal(PRELUDE + "print trace(a + b)"))


def test_a_declared_type_fixes_the_spaces_of_its_value():
    lib = tn.module("symmetry Fibonacci\nspace T = {tau: 1}\ntensor r : T T <- T T = over")
    assert lib.r.block("tau")[0, 0] == pytest.approx(complex(-0.30901699437494745, 0.9510565162951535))


def test_spaces_that_differ_in_written_order_keep_it():
    u1 = tn.symmetry("U1")
    for sectors in ({0: 1, 1: 1}, {1: 1, 0: 1}):
        leg = tn.Space(u1, sectors)
        t = tn.Tensor.from_blocks([leg], [leg], {1: [[2]]})
        assert tn.contract("t @ t", t=t).to_dense().diagonal().tolist() == [4 * charge for charge in sectors]


@pytest.mark.parametrize(
    ("statement", "words", "marked"),
    [
        ("let x[i k; l m] = u[i j; l m] * v[j k;]", ["two outputs of the same space", "its dual V'"], "j"),
        ("let x[i; k] = a[i; j] * b[j; k]", ["wire `j`", "`a`", "`b`", "charge tau has degeneracy 1"], "j"),
        ("let x[i; l] = a[i; j] * twist[j; k] * b[k; l]", ["`a`", "`b`", "charge tau"], "twist"),
        ("tensor d : V' <- V' = random()\nprint a @ d", ["arrows differ"], "a"),
        ("print a + b", ["output 1 of this sum", "charge tau"], "a"),
        ("print a[i:W; i]", ["annotation of `i`"], "a"),
        ("tensor t : V <- W = a", ["the type of `t`"], "V <- W"),
        ("print trace(over)", ["nothing fixes", "a:V"], "over"),
        ("print trace(swap @ u)", ["write `over` or `under`"], "swap"),
        ("print u[i; i]", ["2 outputs and 2 inputs", "1 output and 1 input"], "u[i; i]"),
        ("print a[i; j] * a[j; j]", ["used 3 times"], "j"),
        ("print a[i; j]", ["not listed as an open leg", "let x[i; j]"], "i"),
        ("let x[i; j] = a[i; j] + a[i; k]", ["same open legs"], "k"),
        ("let x[i; i] = a[i; i]", ["listed twice"], "i"),
        ("let x[i; j] = a @ a", ["no indices"], "[i; j]"),
        ("let x[i; j] = a[i; j] * a", ["needs indices"], "a"),
        ("print a @ u", ["1 input", "2 outputs"], "a"),
        ("print a * a", ["`a @ b` composes"], "a"),
        ("print a + 1", ["is a number"], "a"),
        ("print a[i]", ["`;` is missing"], "i"),
    ],
)
def test_a_faulty_diagram_is_explained_and_marked(statement, words, marked):
    error = refusal(PRELUDE + statement)
    assert [word for word in words if word not in str(error)] == []
    assert error.spans[0].text == marked
