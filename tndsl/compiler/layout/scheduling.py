"""Give every intermediate a layout, and list the Γ maps and matrix products that compute the results."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tndsl.compiler.layout.grouping import Preference, TreeChooser, later_uses, merit_as_columns
from tndsl.compiler.layout.steps import Buffer, Conjugate, Multiply, Schedule, Stored, Transform
from tndsl.compiler.layout.views import View, renamed
from tndsl.compiler.options import Options
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.order.intermediates import (
    Contracted,
    Fused,
    Intermediate,
    Moved,
    Operand,
    ProductSide,
    Split,
    Summand,
    ancestry,
)
from tndsl.fusion.trees import Layout, Node, Tree, leaves, left_nested, mirror, substitute
from tndsl.ir.contraction import Typing
from tndsl.symmetry.base import Braiding


def schedule(summands: list[Summand], typing: Typing, costs: CostModel, options: Options) -> Schedule:
    """List the steps that compute these terms and add them to their results."""
    return _Scheduler(typing, costs, options).run(summands)


class _Scheduler:
    def __init__(self, typing: Typing, costs: CostModel, options: Options) -> None:
        self.typing = typing
        self.costs = costs
        self.without = options.without
        self.planar = typing.symmetry.braiding is not Braiding.BOSONIC
        self.schedule = Schedule()
        self.views: dict[Intermediate, list[View]] = {}  # every form in which an intermediate is at hand
        self.operands: dict[int, Buffer] = {}
        self.conjugates: dict[Buffer, Buffer] = {}
        self.results: dict[int, Buffer] = {}

    def run(self, summands: list[Summand]) -> Schedule:
        known: set[Intermediate] = set()
        batches = []  # for each term, what it needs that no earlier term has computed
        for summand in summands:
            batches.append(ancestry(summand.value, known))
            known.update(batches[-1])
        values = [value for batch in batches for value in batch]
        layouts = [self._result_layout(summand) for summand in summands]
        self.later_uses = later_uses(values, zip(summands, layouts, strict=True), self.costs)
        readers = Counter(source for value in values for source in value.sources)
        readers.update(summand.value for summand in summands)
        for summand, batch, layout in zip(summands, batches, layouts, strict=True):
            for value in batch:
                self.views[value] = [self._compute(value, layout if value is summand.value else None)]
            self._add_to_result(summand, layout, sole_use=readers[summand.value] == 1)
        return self.schedule

    def _result_layout(self, summand: Summand) -> Layout:
        result = self.typing.results[summand.result]
        return renamed(left_nested(len(result.outputs), len(result.inputs)), dict(enumerate(summand.order)))

    def _add_to_result(self, summand: Summand, layout: Layout, sole_use: bool) -> None:
        add = summand.result in self.results
        buffer = self.results.setdefault(summand.result, Buffer("result", summand.result))
        view, steps = self.views[summand.value][0], self.schedule.steps
        if sole_use and isinstance(summand.value, Contracted) and view.stored.layout == layout:
            # The product that was just listed can write straight into the result.
            assert isinstance(steps[-1], Multiply)
            target = replace(view.stored, buffer=buffer)
            steps[-1] = replace(steps[-1], target=target, coefficient=summand.coefficient, add=add)
        else:
            self._transform(summand.value, view, layout, buffer, summand.coefficient, add)

    def _compute(self, value: Intermediate, result: Layout | None) -> View:
        """List the steps for one intermediate. If it is a whole term, `result` is the result's layout."""
        match value:
            case Contracted():
                return self._multiply(value, result)
            case Moved():
                return self.views[value.base][0].after(value)
            case Fused():
                return self._fuse(value)
            case Split():
                return self._split(value)
            case Operand():
                return self._operand(value)
        return View.of(value, Buffer("unit", 0), Layout(None, None))

    def _operand(self, value: Operand) -> View:
        signature = self.typing.operands[value.index]
        buffer = self.operands.setdefault(value.index, Buffer("operand", value.index))
        outputs, inputs = len(signature.outputs), len(signature.inputs)
        if not value.adjoint:
            return View.of(value, buffer, left_nested(outputs, inputs))
        layout = left_nested(inputs, outputs)
        return View.of(value, buffer, layout, transposed=True, conjugated=self.typing.is_complex)

    def _fuse(self, value: Fused) -> View:
        """A node of a layout is stored exactly as the leg that it fuses into, so only its name changes."""
        base, place = value.base, value.order.index(value.pair[0])
        node = Node(*value.pair, is_dual=value.ports[place].space.is_dual)
        rest = value.order[place + 1 :] + value.order[:place]
        stored, _ = self._as_matrix(base, Layout(node, self._chooser(base, self.views[base][0]).tree(rest)))
        return self._renamed(value, stored, {node: place, **{leg: value.order.index(leg) for leg in rest}})

    def _split(self, value: Split) -> View:
        """The reverse of `_fuse`: the leg is renamed as a node, once any moves on it have been made."""
        base, leg = value.base, value.leg
        view = self.views[base][0]
        stored = view.stored
        if view.moves:
            rest = (*range(leg + 1, len(base.ports)), *range(leg))
            stored, _ = self._as_matrix(base, Layout(leg, self._chooser(base, view).tree(rest)))
        names: dict[Tree, Tree] = {later: later + 1 for later in range(leg, len(base.ports))}
        names[leg] = Node(leg, leg + 1, base.ports[leg].space.is_dual)
        return self._renamed(value, stored, names)

    @staticmethod
    def _renamed(value: Intermediate, stored: Stored, names: Mapping[Tree, Tree]) -> View:
        layout = renamed(stored.layout, names)
        return View.of(value, stored.buffer, layout, stored.transposed, stored.conjugated)

    def _multiply(self, product: Contracted, result: Layout | None) -> View:
        """Choose trees for the summed and the free legs, bring both operands into them, and multiply."""
        sides, use = (product.left, product.right), self.later_uses[product]
        views = [self._nearest_view(side) for side in sides]
        as_stored = [self._preference(s.value, view, s.summed) for s, view in zip(sides, views, strict=True)]
        summed_trees = self._summed_trees(sides, views, as_stored)

        matrices, free_trees = [], []
        for k, (side, first_leg) in enumerate(zip(sides, (0, len(product.left.free)), strict=True)):
            names = dict(enumerate(side.free, first_leg))  # from the product's legs to this operand's
            later = [preference.renamed(names) for preference in use.preferences]
            free = self._chooser(side.value, views[k], as_stored[k], *later).tree(side.free)
            matrices.append(self._as_matrix(side.value, Layout(free, summed_trees[k]), views[k]))
            free_trees.append(substitute(free, {leg: place for place, leg in names.items()}))

        # Either operand may supply the rows. Take the result's layout if that is one of the two.
        first, second = (merit_as_columns(tree, use, product.ports) for tree in free_trees)
        if result == Layout(*reversed(free_trees)) or (result != Layout(*free_trees) and first > second):
            matrices.reverse()
            free_trees.reverse()
        (left, left_swapped), (right, summed_are_rows) = matrices
        right_swapped = not summed_are_rows
        target = View.of(product, self.schedule.buffer(), Layout(*free_trees))
        left, right = self._for_blas(left, left_swapped), self._for_blas(right, right_swapped)
        self.schedule.steps.append(Multiply(left, left_swapped, right, right_swapped, target.stored))
        return target

    def _summed_trees(
        self, sides: Sequence[ProductSide], views: Sequence[View], as_stored: Sequence[Preference]
    ) -> list[Tree | None]:
        """The tree on each operand's summed legs. The larger operand chooses, and the other mirrors it."""
        large, small = (1, 0) if as_stored[1].weight > as_stored[0].weight else (0, 1)
        facing = dict(zip(sides[small].summed, reversed(sides[large].summed), strict=True))
        of_small = as_stored[small].renamed(facing, mirrored=True)
        chooser = self._chooser(sides[large].value, views[large], as_stored[large], of_small)
        chosen = chooser.tree(sides[large].summed)
        mirrored = mirror(chosen, {theirs: ours for ours, theirs in facing.items()})
        return [chosen, mirrored] if large == 0 else [mirrored, chosen]

    def _nearest_view(self, side: ProductSide) -> View:
        """A form of the operand whose rows or columns are the summed legs already, or else its first."""
        views = self.views[side.value]
        return next((view for view in views if view.has_side(side.summed)), views[0])

    def _preference(self, value: Intermediate, view: View, summed: tuple[int, ...] = ()) -> Preference:
        """The preference for keeping the trees in which an intermediate is stored."""
        weight = self.costs.entries(port.space for port in value.ports)
        if view.has_side(summed):  # then the Γ map could vanish altogether
            weight *= 2
        preference = Preference.for_layout(weight, view.stored.layout)
        if view.moves:
            return preference.renamed({leg: place for place, leg in enumerate(view.legs)})
        return preference

    def _chooser(self, value: Intermediate, view: View, *preferences: Preference) -> TreeChooser:
        """The first preference is that of the stored form. Its strides are kept unless it is outweighed."""
        if "fusing" in self.without:
            return TreeChooser([], range(len(value.ports))[::-1], self.planar)
        preferences = preferences or (self._preference(value, view),)
        if any(other.weight > preferences[0].weight for other in preferences):
            return TreeChooser(preferences, self.later_uses[value].fastest_first(), self.planar)
        return TreeChooser(preferences, view.fastest_first(), self.planar)

    def _as_matrix(
        self, value: Intermediate, layout: Layout, view: View | None = None
    ) -> tuple[Stored, bool]:
        """Store an intermediate in this layout or with the two sides swapped, and say if they are swapped.

        BLAS can read either. A Γ map is listed only if neither is at hand.
        """
        swapped = Layout(layout.columns, layout.rows)
        view = view or self.views[value][0]
        chosen = layout
        if "transposes" not in self.without:
            for held in self.views[value]:
                if not held.moves and held.stored.layout in (layout, swapped):
                    return held.stored, held.stored.layout != layout
            fastest = view.fastest_first()
            if fastest and fastest[0] in leaves(layout.rows):  # keep that leg the fastest
                chosen = swapped
        held = View.of(value, self.schedule.buffer(), chosen)
        self._transform(value, view, chosen, held.stored.buffer)
        self.views[value].append(held)
        return held.stored, chosen != layout

    def _transform(
        self,
        value: Intermediate,
        view: View,
        layout: Layout,
        buffer: Buffer,
        coefficient: complex = 1,
        add: bool = False,
    ) -> None:
        """List the Γ map that makes the view's moves and writes the outcome to `buffer` in this layout."""
        ports = dict(zip(view.legs, value.ports, strict=True))
        target = Stored(buffer, renamed(layout, dict(enumerate(view.legs))), ports)
        source = self._unconjugated(view.stored)
        self.schedule.steps.append(Transform(source, view.moves, view.created, target, coefficient, add))

    def _for_blas(self, stored: Stored, swapped: bool) -> Stored:
        """BLAS can conjugate an operand only while it transposes it. Otherwise a step of ours must."""
        return stored if stored.transposed != swapped else self._unconjugated(stored)

    def _unconjugated(self, stored: Stored) -> Stored:
        """The same tensor with no conjugation pending. Each buffer is conjugated at most once."""
        if not stored.conjugated:
            return stored
        is_new = stored.buffer not in self.conjugates
        if is_new:
            self.conjugates[stored.buffer] = self.schedule.buffer()
        plain = replace(stored, buffer=self.conjugates[stored.buffer], conjugated=False)
        if is_new:
            self.schedule.steps.append(Conjugate(stored, plain))
        return plain
