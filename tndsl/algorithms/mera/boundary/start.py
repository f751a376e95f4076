"""The first isometries of the end, by the numerical renormalization group: each keeps the lowest states."""

from tndsl.algorithms.mera.bonds import Bond
from tndsl.algorithms.mera.boundary.chain import HalfChain
from tndsl.operators.terms import identity, placed, reduced
from tndsl.support.errors import Error
from tndsl.tensor.factorizations import polar
from tndsl.tensor.space import Space
from tndsl.tensor.spectral import eigh
from tndsl.tensor.tensor import Tensor

SETTLING = 3  # the fewest layers that keep the bond, in which their bases come to agree


def first_isometries(chain: HalfChain, bond: Bond, layers: int) -> list[Tensor]:
    """So many transitional isometries, and the one that repeats."""
    (term,), densities = chain.terms, chain.bulk._densities()
    isometries: list[Tensor] = []
    for level in range(layers + 1):
        coupling, end = chain.coupling(level), term.outputs[0]
        neighbour = reduced(densities[min(level + 1, len(densities) - 1)][0], 1)
        h = placed(term, [], coupling.outputs[1:2]) + placed(_mean_field(coupling, neighbour), [end], [])
        is_settling = level > chain.first_repeat
        isometry = _lowest_states(h, end if is_settling else bond)
        if not isometry.size or (is_settling and isometry.inputs != (end,)):
            raise Error(
                f"the end of the chain cannot keep the bond {bond} in layer {level + 1}",
                "a number would work",
            )
        if isometries and isometry.outputs == isometries[-1].outputs and is_settling:
            isometry = isometry @ polar(isometry.adjoint() @ isometries[-1])[0]
        isometries.append(isometry)
        (term,) = chain.layer(isometry, coupling).ascend([term])
    return isometries


def _mean_field(coupling: Tensor, neighbour: Tensor) -> Tensor:
    """The coupling, with its last site in this state."""
    return reduced(coupling @ placed(neighbour / neighbour.trace(), coupling.outputs[:2], []), 0, 2)


def _lowest_states(h: Tensor, bond: Bond) -> Tensor:
    """`eigh` keeps the largest eigenvalues, so h is turned over."""
    turned = (2 * h.norm() or 1.0) * identity(h.symmetry, h.outputs) - (h + h.adjoint()) / 2
    if isinstance(bond, Space):
        return eigh(turned, space=bond, split_degenerate=True).v
    return eigh(turned, bond, split_degenerate=True).v
