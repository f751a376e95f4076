"""How many legs a hole has: the name that `env` takes out need have no value, so its neighbours must tell."""

from collections.abc import Sequence
from typing import Any

from tndsl.ir.diagram import Diagram, Rank, Variable
from tndsl.language.values.kinds import Composition, Item, Placeholder
from tndsl.support.errors import Error, Span
from tndsl.tensor.tensor import Tensor


def known_rank(value: Any) -> Rank | None:
    if isinstance(value, Tensor | Placeholder):
        return Rank(len(value._signature.outputs), len(value._signature.inputs))
    if isinstance(value, Composition):
        first, last = known_rank(value.links[0].value), known_rank(value.links[-1].value)
        return Rank(first.outputs, last.inputs) if first and last else None
    return value.rank if isinstance(value, Diagram | Variable) else None


def rank_of(variable: Variable, span: Span) -> Rank:
    """Where the diagram does not tell, the variable's value has to."""
    if variable.rank is None:
        if variable.value is None:
            raise Error(
                f"nothing tells how many legs `{variable.name}` has",
                f"give it indices, as in `{variable.name}[a; b]`, or make it a parameter",
            ).at(span)
        value = variable.value
        variable.rank = rank_of(value, span) if isinstance(value, Variable) else value.rank
    return variable.rank


def chain(items: Sequence[Item], scale: complex = 1) -> Composition:
    """The items composed. A hole between two known neighbours gets its legs from them."""
    links: list[Item] = []
    for item in items:
        if isinstance(item.value, Composition):
            links += item.value.links
            scale *= item.value.scale
        else:
            links.append(item)
    _fill(links, None, None)
    return Composition(tuple(links), scale)


def fit(value: Any, rank: Rank) -> None:
    """The value is used with this rank."""
    if isinstance(value, Variable):
        value.rank = value.rank or rank
    elif isinstance(value, Composition):
        _fill(value.links, rank.outputs, rank.inputs)


def close(value: Any) -> None:
    """The value is traced, so each end of a chain meets the other."""
    if isinstance(value, Composition):
        first, last = known_rank(value.links[0].value), known_rank(value.links[-1].value)
        _fill(value.links, last.inputs if last else None, first.outputs if first else None)


def _fill(links: Sequence[Item], above: int | None, below: int | None) -> None:
    ranks = [known_rank(link.value) for link in links]
    aboves = [above, *(rank.inputs if rank else None for rank in ranks[:-1])]
    belows = [*(rank.outputs if rank else None for rank in ranks[1:]), below]
    for link, outputs, inputs in zip(links, aboves, belows, strict=True):
        if outputs is not None and inputs is not None:
            fit(link.value, Rank(outputs, inputs))
