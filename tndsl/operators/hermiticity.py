"""Whether a sum of terms is Hermitian, although no single term need be."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from tndsl.operators.automaton import DONE, RESERVED, START, automaton
from tndsl.operators.chain import Chain
from tndsl.operators.compression import compressed
from tndsl.operators.sums import PlacedTerm
from tndsl.operators.terms import ROUNDING, largest_entry
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor


def _is_hermitian(o: Tensor) -> bool:
    return (o - o.adjoint()).norm() <= ROUNDING * o.norm()


def real_if_hermitian(o: Tensor, values: list[complex]) -> list[complex]:
    """Expectation values of `o`, without an imaginary part that is only rounding."""
    return [x.real for x in values] if _is_hermitian(o) else values


def require_hermitian(chain: Chain) -> None:
    if worst := least_hermitian_term(chain):
        raise Error(
            f"`h` is not Hermitian: {worst} has no adjoint to go with it",
            "add the adjoint of that part, as in `half + half'`, or `half + half.adjoint()` in Python",
        )


def least_hermitian_term(chain: Chain) -> PlacedTerm | None:
    """The term by which the sum differs most from its adjoint; None if the sum is Hermitian."""
    excess = _anti_hermitian_parts(chain.terms, chain.scale)
    if not excess or _cancel(chain, excess):
        return None
    return max(excess, key=lambda term: largest_entry(term.operator))


def _anti_hermitian_parts(terms: Sequence[PlacedTerm], unit: float) -> list[PlacedTerm]:
    """t - t' of all that acts on the same sites by the same route, wherever it does not vanish."""
    is_hermitian = cache(_is_hermitian)
    groups: dict[tuple[tuple[int, ...], frozenset[int]], list[PlacedTerm]] = {}
    for term in terms:
        groups.setdefault((term.places, term.behind), []).append(term)
    found = []
    for group in groups.values():
        if any(term.weight.imag or not is_hermitian(term.operator) for term in group):
            parts = [term.operator * (term.weight / unit) for term in group]
            whole = sum(parts[1:], parts[0])
            if (excess := whole - whole.adjoint()).norm() > ROUNDING * max(part.norm() for part in parts):
                found.append(replace(group[0], operator=excess, weight=1.0))
    return found


def _cancel(chain: Chain, terms: Sequence[PlacedTerm]) -> bool:
    """Whether terms on different sites add up to zero, as they can if some of their legs are idle."""
    vacuum, unit = chain.symmetry.vacuum, max(largest_entry(term.operator) for term in terms)
    constant = 0.0
    for site in compressed(chain.symmetry, automaton(chain.sites, terms, unit)):
        # All is now orthogonal: what ends on a site is a multiple of the identity, or nothing cancels it.
        neutral = site[vacuum, vacuum]
        identity, own = neutral[START, :, START], neutral[START, :, DONE]
        constant += (trace := np.vdot(identity, own))
        endings = [x[RESERVED * (a == vacuum) :, :, DONE] for (a, b), x in site.items() if b == vacuum]
        if max(np.abs(x).max(initial=0) for x in (own - trace * identity, *endings)) > ROUNDING:
            return False
    return bool(abs(constant) <= ROUNDING)
