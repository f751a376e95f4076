"""The toolkit as a program sees it, when it runs and when it is checked."""

import pytest

import tndsl as tn
from tests.language.programs import PRELUDE, refusal, value
from tndsl.language.programs.script import Script

SOURCE = f"""{PRELUDE}
space S = V + W
assert dim(S) ~ dim(V) + dim(W)
assert dim(fused(V, W', V)) ~ dim(V)^2 * dim(W)
let big = c.embed([S], [S]) + b.embed([S], [S], at_end=true)
assert trace(big @ big) ~ trace(c @ c) + trace(b @ b)

let p = c' @ c + id
assert sqrt(p) @ p^(1/2) ~ p
assert p^-1.5 @ p^2.5 ~ p
assert exp(log(p)) ~ p
assert v @ pinv(v) @ v ~ v
assert v' @ null_space(v') ~ 0
assert a.real + 1i * a.imag ~ a
assert v.shape ~ (dim(V), dim(V))
assert block(p, 1)[0, -1] ~ block(p, 1)[1][0]
let cut = eigh(p, max_dim=2)
assert norm(cut.v @ sqrt(cut.d)^2 @ cut.v' - p) ~ cut.error

network both(l, r, x) = l @ x + x @ r
let f = both.bind(l=p, r=p)
let values, vectors = eigs(f, c, which="lowest", hermitian=true)
assert values[0] ~ 2 * eigenvalues(p)[0]
assert f(vectors[0]) ~ values[0] * vectors[0] within 1e-8
assert f(solve(f, a)) ~ a
assert evolve(f, c, 0.5i) ~ exp(0.5i * p) @ c @ exp(0.5i * p)
assert s_matrix(Ising)[0, 0] ~ 1/2
assert s_matrix()[0, 1] ~ s_matrix(symmetry)[1, 0]
print eigh(p)
"""


def test_its_identities_hold_and_a_check_follows_them():
    d, v = tn.run(SOURCE)["eigh(p)"]
    assert d.outputs == v.inputs
    assert "trace(big @ big)" in [application.text for application in Script.read(SOURCE).survey({})]


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("print sqrt((1 + 0i) * c) @ b", "different spaces"),
        ("print pinv(v) @ a", "2 inputs"),
        ("print c.embed([V + W], [V]) @ b", "different spaces"),
        ("print solve(square, c) @ b", "different spaces"),
        ("print a.real @ b", "different spaces"),
        ("print log(v)", "logarithm"),
        ("print a.conj()", "no conjugate"),
        ("print a^1i", "real number"),
        ("print V + V'", "arrows differ"),
        ("print V * W", "fused(V, W)"),
        ("print eigs(both, c)", "both.bind(l=…)"),
        ("print evolve(wider, c, 1)", "output"),
    ],
)
def test_a_check_finds_what_a_run_would(statement, words):
    networks = "network square(x) = c @ x\nnetwork both(l, x) = l @ x\nnetwork wider(x) = kron(x, x)\n"
    with pytest.raises(tn.Error) as caught:
        Script.read(PRELUDE + networks + statement).survey({})
    assert words in str(caught.value)
    assert words in str(refusal(PRELUDE + networks + statement))


def test_a_program_may_still_use_the_new_names_as_its_own():
    source = """
param fused = 2
let pinv, eigs = (3, 5)
network solve(evolve, x) = evolve(x) * null_space
network null_space = 7
network double(x) = 2 * x
let t_matrix = double
"""
    assert value("solve(double, fused) + t_matrix(pinv) + eigs", source) == 39
