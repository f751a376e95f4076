"""Choose the fusion tree on a group of legs, so that the Γ maps before and after it have little to do.

A Γ map treats a subtree that both its layouts share as a single leg, and so moves few, large pieces. Legs
that go through several steps together should therefore stay fused. Each step near a tensor states which
groupings it prefers, and the step that moves the most entries has its way.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod

from tndsl.compiler.graph import Port
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.order.intermediates import Contracted, Fused, Intermediate, Moved, Summand
from tndsl.fusion.trees import Layout, Node, Tree, by_stride, leaves, mirror, substitute, subtrees

MAX_PREFERENCES = 4  # that are passed back from one intermediate to its sources
DISCOUNT = 0.9  # a preference counts for a little less with every product that it is passed back through


@dataclass(frozen=True)
class Preference:
    """How one Γ map, which moves `weight` entries, would like the legs of a tensor to be grouped."""

    weight: float
    clusters: tuple[frozenset[int], ...]  # sets of legs that it keeps together
    trees: Mapping[frozenset[int], Tree]  # for some of those, the very tree that it uses

    @classmethod
    def for_layout(cls, weight: float, layout: Layout) -> "Preference":
        """The preference of a Γ map that reads or writes this layout."""
        trees = {frozenset(leaves(t)): t for side in layout for t in subtrees(side) if isinstance(t, Node)}
        return cls(weight, (frozenset(leaves(layout.rows)), *trees), trees)

    def renamed(self, names: Mapping[int, int], factor: float = 1.0, mirrored: bool = False) -> "Preference":
        """The same preference about renumbered legs, or, if `mirrored`, about the other ends of their wires.

        Legs without a new number drop out, and the weight is multiplied by `factor`.
        """
        clusters = (frozenset(names[leg] for leg in cluster if leg in names) for cluster in self.clusters)
        whole = (tree for cluster, tree in self.trees.items() if cluster <= names.keys())
        renamed = (mirror(tree, names) if mirrored else substitute(tree, names) for tree in whole)  # type: ignore[arg-type]
        trees = {frozenset(leaves(tree)): tree for tree in renamed if tree is not None}
        return Preference(self.weight * factor, tuple(dict.fromkeys(filter(None, clusters))), trees)


@dataclass
class LaterUse:
    """What later steps will do with an intermediate: how they group its legs, and how long each leg lasts."""

    traffic: list[float]  # for each leg, the entries of all the later tensors that still have it
    preferences: list[Preference] = field(default_factory=list)

    def inherit(self, later: "LaterUse", names: Mapping[int, int], entries: float, discount: float) -> None:
        """Add the use of a tensor of `entries` that is made from ours. `names` maps its legs to ours."""
        self.preferences += [preference.renamed(names, discount) for preference in later.preferences]
        for theirs, ours in names.items():
            self.traffic[ours] = max(self.traffic[ours], entries + later.traffic[theirs])

    def fastest_first(self) -> list[int]:
        """The best order of the legs in memory: if those that last lie fastest, Γ maps move long runs."""
        return sorted(range(len(self.traffic)), key=lambda leg: -self.traffic[leg])


def later_uses(
    values: Sequence[Intermediate], summands: Iterable[tuple[Summand, Layout]], costs: CostModel
) -> dict[Intermediate, LaterUse]:
    """Work out the later use of every intermediate, going backwards from the layouts of the results."""
    uses = {value: LaterUse([0.0] * len(value.ports)) for value in values}
    entries = {value: costs.entries(port.space for port in value.ports) for value in values}
    for summand, layout in summands:
        use = uses[summand.value]
        use.preferences.append(Preference.for_layout(entries[summand.value], layout))
        for rank, leg in enumerate(by_stride(layout), 1):
            use.traffic[leg] = entries[summand.value] / rank
    for value in reversed(values):
        later = uses[value]
        later.preferences = _heaviest_first(later.preferences)[:MAX_PREFERENCES]
        if isinstance(value, Contracted):
            for side, start in ((value.left, 0), (value.right, len(value.left.free))):
                use = uses[side.value]
                use.preferences.append(Preference(entries[side.value], (frozenset(side.summed),), {}))
                use.inherit(later, dict(enumerate(side.free, start)), entries[value], DISCOUNT)
        elif isinstance(value, Moved | Fused):
            names = {place: leg for place, leg in enumerate(value.order) if leg < len(value.base.ports)}
            uses[value.base].inherit(later, names, entries=0, discount=1)
    return uses


def _heaviest_first(preferences: Iterable[Preference]) -> list[Preference]:
    return sorted(preferences, key=lambda preference: -preference.weight)


class TreeChooser:
    """Chooses fusion trees for a tensor's legs, preferring the grouping of its largest neighbouring step.

    `fastest_first` lists all its legs in the order that they should have in memory.
    """

    def __init__(self, preferences: Iterable[Preference], fastest_first: Sequence[int], planar: bool) -> None:
        self.preferences = _heaviest_first(preferences)
        self.rank = {leg: rank for rank, leg in enumerate(fastest_first)}
        self.planar = planar

    def tree(self, group: tuple[int, ...]) -> Tree | None:
        """A tree on these legs. In the plane it keeps them in the order given."""
        outside = next((leg for leg in self.rank if leg not in group), None)
        return self._tree(group, outside) if group else None

    def _tree(self, group: tuple[int, ...], outside: int | None) -> Tree:
        """`outside` is any leg that is not in the tree."""
        if len(group) == 1:
            return group[0]
        members = frozenset(group)
        for preference in self.preferences:
            ready_made = preference.trees.get(members)
            if ready_made is not None and (not self.planar or leaves(ready_made) == group):
                return ready_made
            # Seen from a leg outside the group, the clusters of a tree nest, so the largest is a branch.
            parts = (members - c if outside in c else members & c for c in preference.clusters)
            if branch := max((part for part in parts if part != members), key=len, default=None):
                return self._node(group, branch, outside)
        # Nobody minds. With the slowest leg as a branch of its own, the others stay contiguous.
        separable = (group[0], group[-1]) if self.planar else group
        return self._node(group, frozenset([max(separable, key=self.rank.__getitem__)]), outside)

    def _node(self, group: tuple[int, ...], branch: frozenset[int], outside: int | None) -> Node:
        """Divide the legs into `branch` and the rest, or, in the plane, where the two first meet."""
        with_first = [(leg in branch) == (group[0] in branch) for leg in group]
        if self.planar:
            left = group[: with_first.index(False)]
        else:
            left = tuple(leg for leg, together in zip(group, with_first, strict=True) if together)
        right = tuple(leg for leg in group if leg not in left)
        left_is_fastest = min(group, key=self.rank.__getitem__) in left  # as it is in a dual node
        return Node(self._tree(left, outside), self._tree(right, outside), is_dual=left_is_fastest)


def merit_as_columns(tree: Tree | None, use: LaterUse, ports: Sequence[Port]) -> tuple[int, float]:
    """Rate a tree as the side of a matrix that is contiguous in memory; larger is better.

    What counts first is the length of the runs that the largest later Γ map could then move at once. Between
    equals, the legs that last longer win.
    """
    traffic = sum(use.traffic[leg] for leg in leaves(tree))
    preference = use.preferences[0] if use.preferences else Preference(0, (), {})
    while isinstance(tree, Node) and tree not in preference.trees.values():
        legs = frozenset(leaves(tree))
        if all(legs <= cluster or legs.isdisjoint(cluster) for cluster in preference.clusters):
            break
        tree = tree.left if tree.is_dual else tree.right  # its faster branch
    return prod(ports[leg].width for leg in leaves(tree)), traffic
