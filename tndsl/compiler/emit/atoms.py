"""Reduce a change of layout to its atoms: the largest subtrees that it leaves whole.

An atom is stored just as the leg that it fuses into, so the Γ map can treat it as that leg. Fewer legs mean
fewer labelled trees, and longer runs of entries to copy.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from tndsl.compiler.graph import Port
from tndsl.compiler.layout.steps import Transform
from tndsl.fusion.moves import relabelled, touched
from tndsl.fusion.recoupling import Recoupling
from tndsl.fusion.trees import Layout, Node, Tree, leaves, substitute, subtrees
from tndsl.support.cache import cached


@dataclass(frozen=True)
class ReducedTransform:
    """A step as a recoupling whose leg i is the subtree `atoms[i]` of the legs `ports`."""

    recoupling: Recoupling
    atoms: tuple[Tree, ...]  # those of the source, then the legs that cups create
    ports: Mapping[int, Port]

    @property
    def loop_ports(self) -> list[Port]:
        """The legs on closed loops, whose degeneracies enter the coefficients."""
        return [self.ports[leaf] for leg in self.recoupling.loop_legs for leaf in leaves(self.atoms[leg])]


def reduced_to_atoms(step: Transform, fusing: bool) -> ReducedTransform:
    """Atoms are numbered in order, so that like steps of any diagram share their coefficients.

    Without `fusing` every leg is an atom.
    """
    source, target = step.source.layout, step.target.layout
    moved = {leg for move in step.moves for leg in touched(move)}
    kept = {tree for side in target for tree in subtrees(side)} if fusing else set()
    atoms = (*_atoms(source.rows, kept, moved), *_atoms(source.columns, kept, moved), *step.created)
    numbers: dict[Tree, int] = {tree: number for number, tree in enumerate(atoms)}
    ports = {**step.source.ports, **step.created}
    recoupling = _shared_recoupling(
        Layout(*(substitute(side, numbers) for side in source)),
        tuple(relabelled(move, numbers) for move in step.moves),  # type: ignore[arg-type]
        Layout(*(substitute(side, numbers) for side in target)),
        tuple(arrow_is_dual(tree, ports) for tree in atoms),
    )
    return ReducedTransform(recoupling, atoms, ports)


# Like steps, such as those of each slice, share one object and all that it has worked out.
_shared_recoupling = cached(lambda recoupling: 600 * len(recoupling.is_dual))(Recoupling)


def arrow_is_dual(tree: Tree | None, ports: Mapping[int, Port]) -> bool:
    """Whether the leg that a subtree fuses into is a dual."""
    if isinstance(tree, Node):
        return tree.is_dual
    return tree is not None and ports[tree].space.is_dual


def _atoms(tree: Tree | None, kept: Collection[Tree], moved: set[int]) -> list[Tree]:
    if tree is None:
        return []
    if not isinstance(tree, Node) or (tree in kept and moved.isdisjoint(leaves(tree))):
        return [tree]
    return _atoms(tree.left, kept, moved) + _atoms(tree.right, kept, moved)
