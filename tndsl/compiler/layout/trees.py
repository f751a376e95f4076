"""Choose the tree on a group of legs, so that the Γ maps on either side of it move few, large pieces.

Legs that travel together should stay fused in one subtree: a Γ map then treats them as a single leg.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod

from tndsl.compiler.graph import Port
from tndsl.compiler.order.cost import Sizes
from tndsl.compiler.order.intermediates import Fused, Moved, Product, Summand, Value
from tndsl.fusion.trees import Layout, Node, Tree, by_stride, leaves, mirror, substitute, subtrees

MAX_WISHES = 4
DISCOUNT = 0.9  # a wish counts for a little less with every step that it is passed back


@dataclass(frozen=True)
class Advice:
    """Sets of legs that some Γ map, of `weight` entries, would like to find together, and in which trees."""

    weight: float
    clusters: tuple[frozenset[int], ...]
    trees: Mapping[frozenset[int], Tree]

    @classmethod
    def of(cls, weight: float, layout: Layout) -> "Advice":
        trees = {frozenset(leaves(t)): t for side in layout for t in subtrees(side) if isinstance(t, Node)}
        return cls(weight, (frozenset(leaves(layout.rows)), *trees), trees)

    def carried(self, names: Mapping[int, int], factor: float = 1.0, mirrored: bool = False) -> "Advice":
        """The same advice about renamed legs, or their other ends. Legs without a new name drop out."""
        clusters = (frozenset(names[leg] for leg in cluster if leg in names) for cluster in self.clusters)
        whole = (tree for cluster, tree in self.trees.items() if cluster <= names.keys())
        renamed = (mirror(tree, names) if mirrored else substitute(tree, names) for tree in whole)  # type: ignore[arg-type]
        trees = {frozenset(leaves(tree)): tree for tree in renamed if tree is not None}
        return Advice(self.weight * factor, tuple(dict.fromkeys(filter(None, clusters))), trees)


@dataclass
class Outlook:
    """What later steps will do to a value: how they divide its legs, and how long each leg travels on."""

    journeys: list[float]  # the entries of all the later values that a leg is part of
    advice: list[Advice] = field(default_factory=list)

    def inherit(self, later: "Outlook", names: Mapping[int, int], weight: float, discount: float) -> None:
        self.advice += [advice.carried(names, discount) for advice in later.advice]
        for place, leg in names.items():
            self.journeys[leg] = max(self.journeys[leg], weight + later.journeys[place])

    def order(self) -> list[int]:
        """Legs that travel furthest should lie fastest: every Γ map on the way then moves long runs."""
        return sorted(range(len(self.journeys)), key=lambda leg: -self.journeys[leg])


def outlooks(
    values: Sequence[Value], summands: Iterable[tuple[Summand, Layout]], sizes: Sizes
) -> dict[Value, Outlook]:
    found = {value: Outlook([0.0] * len(value.ports)) for value in values}
    weight = {value: sizes.entries(port.space for port in value.ports) for value in values}
    for summand, layout in summands:
        outlook = found[summand.value]
        outlook.advice.append(Advice.of(weight[summand.value], layout))
        for rank, leg in enumerate(by_stride(layout), 1):
            outlook.journeys[leg] = weight[summand.value] / rank
    for value in reversed(values):
        later = found[value]
        later.advice = sorted(later.advice, key=lambda advice: -advice.weight)[:MAX_WISHES]
        if isinstance(value, Product):
            for side, start in ((value.left, 0), (value.right, len(value.left.free))):
                found[side.value].advice.append(Advice(weight[side.value], (frozenset(side.summed),), {}))
                found[side.value].inherit(later, dict(enumerate(side.free, start)), weight[value], DISCOUNT)
        elif isinstance(value, Moved | Fused):
            names = {place: leg for place, leg in enumerate(value.order) if leg < len(value.base.ports)}
            found[value.base].inherit(later, names, 0, 1)
    return found


class Arranger:
    """Builds trees by the heaviest advice that has a view. `order` lists all legs, the fastest first."""

    def __init__(self, advice: Iterable[Advice], order: Sequence[int], planar: bool) -> None:
        self.advice = sorted(advice, key=lambda advice: -advice.weight)
        self.rank = {leg: rank for rank, leg in enumerate(order)}
        self.planar = planar

    def tree(self, group: tuple[int, ...]) -> Tree | None:
        outside = next((leg for leg in self.rank if leg not in group), None)
        return self._tree(group, outside) if group else None

    def _tree(self, group: tuple[int, ...], outside: int | None) -> Tree:
        if len(group) == 1:
            return group[0]
        members, rank = frozenset(group), self.rank.__getitem__
        for advice in self.advice:
            kept = advice.trees.get(members)
            if kept is not None and (not self.planar or leaves(kept) == group):
                return kept
            # Seen from a leg outside the group, the clusters of a tree nest, so the largest is a branch.
            parts = (members - c if outside in c else members & c for c in advice.clusters)
            if part := max((part for part in parts if part != members), key=len, default=None):
                break
        else:  # with the slowest leg outermost, the others stay contiguous
            part = frozenset([max((group[0], group[-1]) if self.planar else group, key=rank)])
        if self.planar:
            cut = next(i for i, leg in enumerate(group) if (leg in part) != (group[0] in part))
            left, right = group[:cut], group[cut:]
        else:
            left = tuple(leg for leg in group if (leg in part) == (group[0] in part))
            right = tuple(leg for leg in group if leg not in left)
        return Node(self._tree(left, outside), self._tree(right, outside), min(group, key=rank) in left)


def fitness(tree: Tree | None, outlook: Outlook, ports: Sequence[Port]) -> tuple[int, float]:
    """For lying fastest: the run that the heaviest later Γ map moves at once, then how far the legs go."""
    travel = sum(outlook.journeys[leg] for leg in leaves(tree))
    advice = outlook.advice[0] if outlook.advice else Advice(0, (), {})
    while isinstance(tree, Node) and tree not in advice.trees.values():
        legs = frozenset(leaves(tree))
        if all(legs <= cluster or legs.isdisjoint(cluster) for cluster in advice.clusters):
            break
        tree = tree.left if tree.is_dual else tree.right
    return prod(ports[leg].width for leg in leaves(tree)), travel
