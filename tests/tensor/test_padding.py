import numpy as np
import pytest

from tests.tensor.samples import close, every_group, every_symmetry, legs
from tndsl.support.errors import Error
from tndsl.symmetry import SU2, U1
from tndsl.tensor.direct_sum import direct_sum
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor


@every_symmetry
def test_vectors_carry_the_inner_product(case):
    a, b = legs(case)
    x, y = (Tensor.random([a, b], [b, a], seed=seed, complex=True) for seed in (1, 2))
    assert np.vdot(x.to_vector(), y.to_vector()) == pytest.approx((x.adjoint() @ y).trace())
    assert close(Tensor.from_vector(y.to_vector(), x), y)


@every_symmetry
def test_the_inclusions_of_a_direct_sum_are_orthogonal_and_complete(case):
    a, b = legs(case)
    whole, (i, j) = direct_sum(b.dual, a.dual)
    assert close(i @ i.adjoint() + j @ j.adjoint(), Tensor.identity(whole))
    assert close(j.adjoint() @ j, Tensor.identity(a.dual))
    assert (i.adjoint() @ j).norm() == 0


@every_group
def test_embedding_applies_an_inclusion_to_each_leg(case):
    a, b = legs(case)
    t = Tensor.random([b, b.dual, b], [b], seed=1)
    (big, (i, _)), (_, (j, _)) = direct_sum(b, a), direct_sum(b.dual, a.dual)
    i, j = i.to_dense(), j.to_dense()
    expected = np.einsum("ai,bj,ck,dl,ijkl->abcd", i, j, i, i.conj(), t.to_dense(), optimize=True)
    assert np.allclose(t.embed([big, big.dual, big], [big]).to_dense(), expected)


def test_a_leg_cannot_shrink_or_turn():
    v = Space(U1(), {0: 2})
    for host in Space(U1(), {0: 1, 1: 5}), v.dual:
        with pytest.raises(Error, match=r"input 1 .* not part of"):
            Tensor.identity(v).embed([v], [host])
    with pytest.raises(Error, match="arrows differ"):
        direct_sum(v, v.dual)


@every_symmetry
def test_embedding_at_either_end_makes_a_direct_sum_of_tensors(case):
    a, b = legs(case)
    x, y = Tensor.random([a, b.dual], [a], seed=1), Tensor.random([b, a.dual], [b], seed=2)
    outputs, inputs = [a + b, b.dual + a.dual], [sum([a, b])]
    both = x.embed(outputs, inputs) + y.embed(outputs, inputs, at_end=True)
    _, (i, j) = direct_sum(a, b)
    assert close(both.adjoint() @ both, i @ x.adjoint() @ x @ i.adjoint() + j @ y.adjoint() @ y @ j.adjoint())
    assert (a + b).dim == pytest.approx(a.dim + b.dim)


def test_what_does_not_fit_together_is_named():
    v, other = Space(U1(), {0: 2}), Space(SU2(), {0: 2})
    for fault, message in [
        (lambda: v + other, "two symmetries"),
        (lambda: v + 1, "type int"),
        (lambda: fused(v, other), "two symmetries"),
        (lambda: fused([v, v]), "argument 1"),
        (lambda: Tensor.from_vector([1, 2], Tensor.identity(v)), "vector of 4 entries"),
    ]:
        with pytest.raises(Error, match=message):
            fault()
