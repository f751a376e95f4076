"""The variance of the energy in a matrix product state, as a sum of squares.

With isometries a_i, the identity is the state's own projector plus one term for each site: the states that
agree with it up to that site, are orthogonal to a_i there, and are anything to the right. The variance is
the weight of H|ψ⟩ on those terms. So ⟨H²⟩ and ⟨H⟩² never cancel, and rounding is that of a single term.
"""

from collections.abc import Sequence

from tndsl.operators.automaton import DONE, START
from tndsl.operators.mpo import Pieces, boundary
from tndsl.operators.terms import library
from tndsl.tensor.tensor import Tensor


def variance(h: Pieces, tensors: Sequence[Tensor]) -> float:
    """⟨H²⟩ - ⟨H⟩² in the state of these isometries."""
    networks, end = library("mps"), tensors[-1].inputs[0]
    environments = [boundary(tensors[0].outputs[0], START)]
    for piece, a in zip(h.tensors[:-1], tensors, strict=False):
        environments.append(networks.transfer(environments[-1], piece, a))

    last = boundary(end, DONE)
    gram, found = last.adjoint() @ last / end.dim, 0.0  # of the parts of H|ψ⟩ on the right of a bond
    for piece, a in zip(reversed(h.tensors), reversed(tensors), strict=True):
        outside = networks.extend(environments.pop(), piece, a)
        outside -= a @ (a.adjoint() @ outside)
        found += outside.inner(outside @ gram).real
        gram = networks.gram(gram, piece, a)
    return max(found, 0.0) * h.unit * h.unit
