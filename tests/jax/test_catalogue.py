"""Gradients equal finite differences for every symmetry, real and complex."""

import tndsl as tn
from tests.catalogue import every_family
from tests.jax.differences import error, probe

LIBRARY = tn.module("""
network bent(a, b)[i; k j] = a[i j; x] * b[x; k]
network braided(a)[i j; k] = over[i j; x y] * a[x y; z] * twist[z; k]
network closed(a, b) = a'[k; i j] * a[i x; k] * b[j; x]
""")


def everything(a, b):
    """An open and a closed diagram, and between them a truncation and a function of a tensor."""
    if a.symmetry.braiding is not tn.Braiding.NONE:
        a = LIBRARY.braided(a)
    u, s, v = tn.svd(LIBRARY.bent(a, b), max_dim=0.7 * a.inputs[0].dim)
    return probe(u @ tn.sqrt(s) @ v / a.norm(), LIBRARY.closed(a, b))


@every_family
def test_gradients_equal_finite_differences(case):
    space = tn.Space(case.symmetry, dict.fromkeys(case.charges, 1) | {case.charges[-1]: 3})
    for is_complex in (False, True):
        a = tn.Tensor.random([space, space], [space], seed=1, complex=is_complex)
        b = tn.Tensor.random([space], [space], seed=2, complex=is_complex)
        assert error(everything, a, b) < 1e-6
