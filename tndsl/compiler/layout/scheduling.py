"""Give every value a layout, and list the Γ maps and GEMMs that compute the results."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from tndsl.compiler.graph import Port
from tndsl.compiler.layout.steps import Buffer, Conjugate, Multiply, Schedule, Stored, Transform
from tndsl.compiler.layout.trees import Advice, Arranger, fitness, outlooks
from tndsl.compiler.options import Options
from tndsl.compiler.order.cost import Sizes
from tndsl.compiler.order.intermediates import (
    Fused,
    Moved,
    Operand,
    Product,
    Side,
    Split,
    Summand,
    Value,
    ancestry,
)
from tndsl.fusion.moves import Move, relabelled
from tndsl.fusion.trees import Layout, Node, Tree, by_stride, leaves, left_nested, mirror, substitute
from tndsl.ir.contraction import Typing
from tndsl.symmetry.base import Braiding


@dataclass(frozen=True)
class View:
    """A value as a stored tensor with moves still to be made: its leg i is the one numbered `legs[i]`."""

    stored: Stored
    legs: tuple[int, ...]
    moves: tuple[Move, ...] = ()
    created: Mapping[int, Port] = field(default_factory=dict)


def schedule(summands: list[Summand], typing: Typing, sizes: Sizes, options: Options) -> Schedule:
    return _Scheduler(typing, sizes, options).run(summands)


def _renamed(layout: Layout, names: Mapping[Tree, Tree]) -> Layout:
    return Layout(substitute(layout.rows, names), substitute(layout.columns, names))


class _Scheduler:
    def __init__(self, typing: Typing, sizes: Sizes, options: Options) -> None:
        self.typing = typing
        self.sizes = sizes
        self.without = options.without
        self.planar = typing.symmetry.braiding is not Braiding.BOSONIC
        self.schedule = Schedule()
        self.views: dict[Value, list[View]] = {}  # every form in which a value is at hand
        self.operands: dict[int, Buffer] = {}
        self.conjugates: dict[Buffer, Buffer] = {}
        self.results: dict[int, Buffer] = {}

    def run(self, summands: list[Summand]) -> Schedule:
        known: set[Value] = set()
        needed = []
        for summand in summands:
            needed.append(ancestry(summand.value, known))
            known.update(needed[-1])
        values = [value for batch in needed for value in batch]
        layouts = [self._result_layout(summand) for summand in summands]
        self.outlooks = outlooks(values, zip(summands, layouts, strict=True), self.sizes)
        uses = Counter([*(s for value in values for s in value.sources), *(s.value for s in summands)])
        for summand, batch, layout in zip(summands, needed, layouts, strict=True):
            for value in batch:
                self.views[value] = [self._compute(value, layout if value is summand.value else None)]
            self._deliver(summand, layout, sole_use=uses[summand.value] == 1)
        return self.schedule

    def _result_layout(self, summand: Summand) -> Layout:
        result = self.typing.results[summand.result]
        return _renamed(left_nested(len(result.outputs), len(result.inputs)), dict(enumerate(summand.order)))

    def _deliver(self, summand: Summand, layout: Layout, sole_use: bool) -> None:
        add = summand.result in self.results
        buffer = self.results.setdefault(summand.result, Buffer("result", summand.result))
        view, steps = self.views[summand.value][0], self.schedule.steps
        if sole_use and isinstance(summand.value, Product) and view.stored.layout == layout:
            assert isinstance(steps[-1], Multiply)
            target = replace(view.stored, buffer=buffer)
            steps[-1] = replace(steps[-1], target=target, coefficient=summand.coefficient, add=add)
        else:
            self._transform(summand.value, view, layout, buffer, summand.coefficient, add)

    def _compute(self, value: Value, result: Layout | None) -> View:
        """`result` is the layout in which the value will be delivered, if it will be."""
        match value:
            case Product():
                return self._held(value, *self._multiply(value, result))
            case Moved():
                return self._move(value)
            case Fused():
                return self._fuse(value)
            case Split():
                return self._split(value)
            case Operand():
                operand = self.typing.operands[value.index]
                counts = (len(operand.outputs), len(operand.inputs))[:: -1 if value.adjoint else 1]
                buffer = self.operands.setdefault(value.index, Buffer("operand", value.index))
                conjugated = value.adjoint and self.typing.is_complex
                return self._held(value, buffer, left_nested(*counts), value.adjoint, conjugated)
        return self._held(value, Buffer("unit", 0), Layout(None, None))

    def _held(self, value: Value, buffer: Buffer, layout: Layout, *flags: bool) -> View:
        return View(
            Stored(buffer, layout, dict(enumerate(value.ports)), *flags), tuple(range(len(value.ports)))
        )

    def _move(self, value: Moved) -> View:
        view = self.views[value.base][0]
        first = len(view.stored.ports) + len(view.created)
        fresh = dict(enumerate(value.created, first))
        names = dict(enumerate([*view.legs, *fresh]))
        moves = view.moves + tuple(relabelled(move, names) for move in value.moves)
        return View(view.stored, tuple(names[leg] for leg in value.order), moves, {**view.created, **fresh})

    def _fuse(self, value: Fused) -> View:
        """A node of a layout is stored exactly as the leg that it fuses into, so only the name changes."""
        base, place = value.base, value.order.index(value.pair[0])
        node = Node(*value.pair, is_dual=value.ports[place].space.is_dual)
        rest = tuple(leg for leg in value.order[place + 1 :] + value.order[:place])
        layout = Layout(node, self._arranger(base, self.views[base][0]).tree(rest))
        stored, _ = self._arranged(base, layout)
        names: dict[Tree, Tree] = {node: place, **{leg: value.order.index(leg) for leg in rest}}
        return self._held(value, stored.buffer, _renamed(stored.layout, names), *self._flags(stored))

    def _split(self, value: Split) -> View:
        base, leg = value.base, value.leg
        stored = self.views[base][0].stored
        if self.views[base][0].moves:
            rest = (*range(leg + 1, len(base.ports)), *range(leg))
            stored, _ = self._arranged(
                base, Layout(leg, self._arranger(base, self.views[base][0]).tree(rest))
            )
        names: dict[Tree, Tree] = {later: later + 1 for later in range(leg, len(base.ports))}
        names[leg] = Node(leg, leg + 1, base.ports[leg].space.is_dual)
        return self._held(value, stored.buffer, _renamed(stored.layout, names), *self._flags(stored))

    @staticmethod
    def _flags(stored: Stored) -> tuple[bool, bool]:
        return stored.transposed, stored.conjugated

    def _multiply(self, product: Product, result: Layout | None) -> tuple[Buffer, Layout]:
        sides = product.left, product.right
        views = [self._nearest(side) for side in sides]
        own = [self._advice(side.value, view, side.summed) for side, view in zip(sides, views, strict=True)]
        heavy = int(own[1].weight > own[0].weight)
        facing = dict(zip(sides[1 - heavy].summed, reversed(sides[heavy].summed), strict=True))
        other = own[1 - heavy].carried(facing, mirrored=True)
        summed = self._arranger(sides[heavy].value, views[heavy], own[heavy], other).tree(sides[heavy].summed)
        inner = [summed, mirror(summed, {near: far for far, near in facing.items()})][:: 1 - 2 * heavy]

        operands, outer = [], []
        for k, side in enumerate(sides):
            names = dict(enumerate(side.free, k * len(sides[0].free)))
            later = [advice.carried(names) for advice in self.outlooks[product].advice]
            free = self._arranger(side.value, views[k], own[k], *later).tree(side.free)
            operands.append(self._arranged(side.value, Layout(free, inner[k]), views[k]))
            outer.append(substitute(free, {leg: place for place, leg in names.items()}))

        outlook = self.outlooks[product]
        runs = [fitness(tree, outlook, product.ports) for tree in outer]
        if result == (outer[1], outer[0]) or (result != tuple(outer) and runs[0] > runs[1]):
            operands.reverse()
            outer.reverse()
        (left, left_swapped), (right, right_swapped) = operands
        target = self._held(product, self.schedule.buffer(), Layout(*outer)).stored
        left, right = self._for_blas(left, left_swapped), self._for_blas(right, not right_swapped)
        self.schedule.steps.append(Multiply(left, left_swapped, right, not right_swapped, target))
        return target.buffer, target.layout

    def _nearest(self, side: Side) -> View:
        """A form of the operand whose rows or columns are the summed legs already, if there is one."""
        views = self.views[side.value]
        return next((view for view in views if self._divided(view, side.summed)), views[0])

    @staticmethod
    def _divided(view: View, legs: tuple[int, ...]) -> bool:
        return not view.moves and any(set(leaves(tree)) == set(legs) for tree in view.stored.layout)

    def _advice(self, value: Value, view: View, summed: tuple[int, ...] = ()) -> Advice:
        """What the stored form asks for. It counts double where the Γ map could vanish altogether."""
        weight = self.sizes.entries(port.space for port in value.ports) * (1 + self._divided(view, summed))
        advice = Advice.of(weight, view.stored.layout)
        return advice.carried({leg: place for place, leg in enumerate(view.legs)}) if view.moves else advice

    @staticmethod
    def _order(view: View) -> list[int]:
        """The legs by their strides as stored, and then those that the moves create."""
        stored = [*by_stride(view.stored.layout, view.stored.transposed), *view.created]
        return [view.legs.index(leg) for leg in stored if leg in view.legs]

    def _arranger(self, value: Value, view: View, *advice: Advice) -> Arranger:
        """The first advice is that of the stored form, whose strides are kept unless it is outweighed."""
        if "fusing" in self.without:
            return Arranger([], range(len(value.ports))[::-1], self.planar)
        given = advice or (self._advice(value, view),)
        outweighed = any(other.weight > given[0].weight for other in given)
        return Arranger(given, self.outlooks[value].order() if outweighed else self._order(view), self.planar)

    def _arranged(self, value: Value, layout: Layout, view: View | None = None) -> tuple[Stored, bool]:
        """The value in this layout or with its sides swapped, and which of the two."""
        swapped = Layout(layout.columns, layout.rows)
        reuse = "transposes" not in self.without
        for held in self.views[value] if reuse else ():
            if not held.moves and held.stored.layout in (layout, swapped):
                return held.stored, held.stored.layout != layout
        view = view or self.views[value][0]
        chosen = swapped if reuse and set(self._order(view)[:1]) & set(leaves(layout.rows)) else layout
        held = self._held(value, self.schedule.buffer(), chosen)
        self._transform(value, view, chosen, held.stored.buffer)
        self.views[value].append(held)
        return held.stored, chosen != layout

    def _transform(
        self,
        value: Value,
        view: View,
        layout: Layout,
        buffer: Buffer,
        coefficient: complex = 1,
        add: bool = False,
    ) -> None:
        ports = dict(zip(view.legs, value.ports, strict=True))
        target = Stored(buffer, _renamed(layout, dict(enumerate(view.legs))), ports)
        source = self._unconjugated(view.stored)
        self.schedule.steps.append(Transform(source, view.moves, view.created, target, coefficient, add))

    def _for_blas(self, stored: Stored, swapped: bool) -> Stored:
        """BLAS conjugates only what it also transposes."""
        return stored if stored.transposed != swapped else self._unconjugated(stored)

    def _unconjugated(self, stored: Stored) -> Stored:
        if not stored.conjugated:
            return stored
        fresh = stored.buffer not in self.conjugates
        if fresh:
            self.conjugates[stored.buffer] = self.schedule.buffer()
        plain = replace(stored, buffer=self.conjugates[stored.buffer], conjugated=False)
        if fresh:
            self.schedule.steps.append(Conjugate(stored, plain))
        return plain
