"""Follow the order that the caller asks for with `optimizer`, in place of a search."""

from functools import reduce

from tndsl.compiler.order.candidates import Candidate, CandidateBuilder
from tndsl.ir.contraction import Kind
from tndsl.support.errors import Error
from tndsl.support.optimizers import Optimizer, Path, checked_path, find_path


def requested_orders(
    builder: CandidateBuilder, vertices: list[Candidate], parts: list[list[Candidate]], optimizer: Optimizer
) -> list[Candidate]:
    """An optimiser orders each of the connected `parts` in turn. A path is for all the `vertices` at once."""
    if builder.joiner.planar and vertices:
        what = f"the optimizer {optimizer!r}" if isinstance(optimizer, str) else "an optimizer or a path"
        raise Error(f"{what} may cross wires, so it serves bosonic symmetries only")
    if isinstance(optimizer, tuple):
        return _along_path(builder, vertices, optimizer)
    return [_by_optimizer(builder, leaves, optimizer) for leaves in parts]


def _by_optimizer(builder: CandidateBuilder, leaves: list[Candidate], optimizer: Optimizer) -> Candidate:
    """It is shown a dense network, whose wires are as thick as the sums of their degeneracies."""
    ports, partner = builder.joiner.graph.ports, builder.partner
    inputs = [[min(end, partner.get(end, end)) for end in leaf.ends] for leaf in leaves]
    sizes = {wire: ports[wire].width for wires in inputs for wire in wires}
    remaining = list(leaves)
    for step in find_path(optimizer, inputs, sizes, [wire for wire in sizes if wire not in partner]):
        remaining.append(reduce(builder.join, _taken(remaining, step)))
    return remaining[0]


def _along_path(builder: CandidateBuilder, vertices: list[Candidate], path: Path) -> list[Candidate]:
    """A path counts the tensors alone. A `fuse` or `flip` goes to the first part that it does not enlarge."""
    kinds = {leaf: vertex.kind for leaf, vertex in zip(vertices, builder.joiner.graph.vertices, strict=True)}
    tensors = [leaf for leaf in vertices if kinds[leaf] is Kind.TENSOR]
    waiting = [leaf for leaf in vertices if kinds[leaf] is not Kind.TENSOR]

    def with_neighbours(part: Candidate, at_any_size: bool = False) -> Candidate:
        while True:
            facing = {builder.partner.get(end) for end in part.ends}
            for leaf in (leaf for leaf in waiting if not facing.isdisjoint(leaf.ends)):
                joined = builder.join(part, leaf)
                if at_any_size or joined.entries <= part.entries:
                    waiting.remove(leaf)
                    part = joined
                    break
            else:
                return part

    remaining = [with_neighbours(tensor) for tensor in tensors]
    for step in checked_path(path, len(tensors)) if tensors or path else ():
        remaining.append(with_neighbours(reduce(builder.join, _taken(remaining, step))))
    parts = [with_neighbours(whole, at_any_size=True) for whole in remaining]
    while waiting:  # these touch no tensor
        parts.append(with_neighbours(waiting.pop(), at_any_size=True))
    return parts


def _taken(remaining: list[Candidate], step: tuple[int, ...]) -> list[Candidate]:
    return [remaining.pop(place) for place in sorted(step, reverse=True)]
