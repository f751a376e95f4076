"""Choose the tree on a group of legs, so that the Γ maps on either side of it move few, large pieces.

Legs that travel together should stay fused in one subtree: a Γ map then treats them as a single leg.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import prod

from tndsl.compiler.cost import Sizes
from tndsl.compiler.values import Fused, Moved, Product, Summand, Value
from tndsl.fusion.trees import Layout, Node, Tree, leaves, mirror, substitute, subtrees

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


def wishes(
    values: Sequence[Value], summands: Iterable[tuple[Summand, Layout]], sizes: Sizes
) -> dict[Value, list[Advice]]:
    """For each value, how the later steps will divide its legs."""
    found: dict[Value, list[Advice]] = defaultdict(list)

    def weight(value: Value) -> float:
        return sizes.entries(port.space for port in value.ports)

    for summand, layout in summands:
        found[summand.value].append(Advice.of(weight(summand.value), layout))
    for value in reversed(values):
        later = found[value] = sorted(found[value], key=lambda advice: -advice.weight)[:MAX_WISHES]
        if isinstance(value, Product):
            for side, start in ((value.left, 0), (value.right, len(value.left.free))):
                names = dict(enumerate(side.free, start))
                found[side.value].append(Advice(weight(side.value), (frozenset(side.summed),), {}))
                found[side.value] += [advice.carried(names, DISCOUNT) for advice in later]
        elif isinstance(value, Moved | Fused):
            names = {place: leg for place, leg in enumerate(value.order) if leg < len(value.base.ports)}
            found[value.base] += [advice.carried(names) for advice in later]
    return found


class Arranger:
    """`widths` holds each leg's total degeneracy; `lead` is a leg that should get the smallest stride."""

    def __init__(
        self, advice: Iterable[Advice], widths: Sequence[int], planar: bool, lead: int | None = None
    ) -> None:
        self.advice = sorted(advice, key=lambda advice: -advice.weight)
        self.widths = widths
        self.planar = planar
        self.lead = lead

    def tree(self, group: tuple[int, ...]) -> Tree | None:
        outside = next((leg for leg in range(len(self.widths)) if leg not in group), None)
        return self._tree(group, outside) if group else None

    def _tree(self, group: tuple[int, ...], outside: int | None) -> Tree:
        if len(group) == 1:
            return group[0]
        members = frozenset(group)
        for advice in self.advice:
            kept = advice.trees.get(members)
            if kept is not None and (not self.planar or leaves(kept) == group):
                return kept
            # Seen from a leg outside the group, the clusters of a tree nest, so the largest is a branch.
            parts = (members - c if outside in c else members & c for c in advice.clusters)
            if part := max((part for part in parts if part != members), key=len, default=None):
                break
        else:
            part = frozenset(group[:-1])
        if self.planar:
            cut = next(i for i, leg in enumerate(group) if (leg in part) != (group[0] in part))
            left, right = group[:cut], group[cut:]
        else:
            left = tuple(leg for leg in group if (leg in part) == (group[0] in part))
            right = tuple(leg for leg in group if leg not in left)
        left_fastest = self.lead in left if self.lead in group else self.width(left) > self.width(right)
        return Node(self._tree(left, outside), self._tree(right, outside), is_dual=left_fastest)

    def width(self, legs: Iterable[int]) -> int:
        return prod(self.widths[leg] for leg in legs)

    def run(self, tree: Tree | None) -> int:
        """How many neighbouring entries the heaviest later Γ map moves at once, if this tree is fastest."""
        advice = self.advice[0] if self.advice else Advice(0, (), {})
        while isinstance(tree, Node) and tree not in advice.trees.values():
            legs = frozenset(leaves(tree))
            if all(legs <= cluster or legs.isdisjoint(cluster) for cluster in advice.clusters):
                break
            tree = tree.left if tree.is_dual else tree.right
        return self.width(leaves(tree))
