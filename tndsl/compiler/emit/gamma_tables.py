"""The recipes of a Γ map: the shape of each group, and the offset and strides of each tree."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest

from tndsl.compiler.emit.offsets import OffsetBuilder, SizedLeg
from tndsl.compiler.emit.recipes import FIRST_INPUT, ONE, ZERO
from tndsl.fusion.gamma_map import GammaMap
from tndsl.fusion.labelled import LabelledTrees
from tndsl.fusion.recoupling import Axis
from tndsl.fusion.trees import Layout, Node, Tree, by_stride, subtrees
from tndsl.support.cache import cached


class TreeFormula:
    """The offset of a labelled tree and its stride along each axis: a small circuit that all trees share.

    Its slots hold 0, 1, the tree's inputs, and then the value a + b·c of each gate (a, b, c). The inputs are
    the offset of the tree's block and the length of that block's lines; and then, for each of `nodes`, the
    offset of its channel and the degeneracy of its faster branch.
    """

    def __init__(self, layout: Layout, transposed: bool, axis_ends: tuple[tuple[int, ...], ...]) -> None:
        self.transposed = transposed
        self.nodes = [tree for side in layout for tree in subtrees(side) if isinstance(tree, Node)]
        self.inputs = 2 + 2 * len(self.nodes)
        self._gates: list[int] = []
        offset, line = FIRST_INPUT, FIRST_INPUT + 1
        slow, fast = (layout.columns, layout.rows) if transposed else layout
        stride: dict[Tree | None, int] = {slow: line, fast: ONE}
        for number, node in enumerate(self.nodes, 1):
            channel_offset, degeneracy = FIRST_INPUT + 2 * number, FIRST_INPUT + 2 * number + 1
            offset = self._gate(offset, channel_offset, stride[node])
            # One step of the slower branch passes over the whole of the faster one.
            slow, fast = _slow_and_fast(node)
            stride[fast], stride[slow] = stride[node], self._gate(ZERO, degeneracy, stride[node])
        outputs = [offset]
        for ends in axis_ends:
            along = ZERO  # an axis with no end on this side stands still, and one with two runs diagonally
            for leg in ends:
                along = self._gate(along, stride[leg], ONE)
            outputs.append(along)
        self.slots = FIRST_INPUT + self.inputs + len(self._gates) // 3
        self._code = [*self._gates, *outputs]

    def _gate(self, a: int, b: int, c: int) -> int:
        """The slot of a + b·c."""
        if a == ZERO and c == ONE:
            return b
        self._gates += a, b, c
        return FIRST_INPUT + self.inputs + len(self._gates) // 3 - 1

    def recipe(self, trees: LabelledTrees, offsets: OffsetBuilder, legs: Mapping[int, SizedLeg]) -> list[int]:
        """The numbers of inputs and gates; a column for each input; the gates; the outputs."""
        blocks, store = offsets.blocks(trees.basis.layout, legs), offsets.recipes.append
        block, line = store(trees.block), blocks.rows if self.transposed else blocks.columns
        recipe = [self.inputs, len(self._gates) // 3, blocks.offsets, block, line, block]
        for node in self.nodes:
            _, fast = _slow_and_fast(node)
            recipe += offsets.fused(node, legs).channel_offsets, store(trees.channel[node])
            recipe += offsets.fused(fast, legs).degeneracies, store(trees.charge[fast])
        return recipe + self._code


def _slow_and_fast(node: Node) -> tuple[Tree, Tree]:
    return (node.right, node.left) if node.is_dual else (node.left, node.right)


@dataclass(frozen=True)
class AxisWalk:
    """The order in which a Γ map walks its axes, the fastest first, and the formulas of its two sides."""

    order: list[int]
    reads: TreeFormula
    writes: TreeFormula

    def extents(self, gamma: GammaMap, offsets: OffsetBuilder, legs: Mapping[int, SizedLeg]) -> list[int]:
        """For each axis, a column with an entry for each group. Then the same again, to find empty groups.

        There the axis with the most charges is first, since it rules out the most.
        """
        sized = [legs[axis.leg] for axis in gamma.axes]
        sieve = sorted(self.order, key=lambda axis: -sized[axis].charges.size)
        columns: list[int] = []
        for axis in self.order + sieve:
            columns += sized[axis].degeneracies, offsets.recipes.append(gamma.group_charges[axis])
        return columns


@cached(lambda found: 1500 + 400 * len(found.order))
def axis_walk(source: Layout, transposed: bool, target: Layout, axes: tuple[Axis, ...]) -> AxisWalk:
    """Take the fastest axes of the target and of the source in turn, so that both are walked in short steps.

    `transposed` says that the source's blocks are stored column by column.
    """
    of_target = {leg: number for number, axis in enumerate(axes) for leg in axis.target}
    of_source = {leg: number for number, axis in enumerate(axes) for leg in axis.source}
    written = [of_target[leg] for leg in by_stride(target)]
    read = [of_source[leg] for leg in by_stride(source, transposed)]
    in_turn = (number for pair in zip_longest(written, read) for number in pair if number is not None)
    order = list(dict.fromkeys(in_turn))
    return AxisWalk(
        order,
        TreeFormula(source, transposed, tuple(axes[number].source for number in order)),
        TreeFormula(target, False, tuple(axes[number].target for number in order)),
    )
