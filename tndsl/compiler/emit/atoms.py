"""Reduce a change of layout to its atoms: the largest subtrees that it leaves whole."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from tndsl.compiler.emit.offsets import Measured, Surveyor
from tndsl.compiler.graph import Port
from tndsl.compiler.layout.steps import Transform
from tndsl.fusion.counting import check_moves
from tndsl.fusion.moves import Cap, Cup, Move, relabelled, touched
from tndsl.fusion.trees import Layout, Leg, Node, Tree, leaves, substitute, subtrees


@dataclass(frozen=True)
class Atomic:
    """The arguments of `recouple`, and what is needed to give its result sizes."""

    charges: tuple[Leg, ...]
    source: Layout
    moves: tuple[Move, ...]
    target: Layout
    legs: dict[int, Measured]  # the atoms, then the legs that cups create
    pinned: list[Port]  # whose degeneracies have entered the coefficients


def _atoms(tree: Tree | None, whole: Collection[Tree], moved: set[int]) -> list[Tree]:
    if isinstance(tree, Node) and not (tree in whole and moved.isdisjoint(leaves(tree))):
        return _atoms(tree.left, whole, moved) + _atoms(tree.right, whole, moved)
    return [] if tree is None else [tree]


def atomic(step: Transform, surveyor: Surveyor, fusing: bool) -> Atomic:
    """Atoms are numbered in order, so that like steps of any diagram share their coefficients."""
    source, target = step.source, step.target
    moved = {leg for move in step.moves for leg in touched(move)}
    whole = {tree for side in target.layout for tree in subtrees(side)} if fusing else set()
    atoms = _atoms(source.layout.rows, whole, moved) + _atoms(source.layout.columns, whole, moved)
    names: dict[Tree, int] = {tree: number for number, tree in enumerate([*atoms, *step.created])}
    ports = {leg: surveyor.port(port) for leg, port in {**source.ports, **step.created}.items()}
    legs = {number: surveyor.tree(tree, ports) for tree, number in names.items()}
    arrows = [tree.is_dual if isinstance(tree, Node) else source.ports[tree].space.is_dual for tree in atoms]

    may_loop = any(isinstance(move, Cap) for move in step.moves)
    moves, pinned = [], []
    for move in step.moves:
        if isinstance(move, Cup):
            port = step.created[move.left]
            degeneracies = port.space._sectors if may_loop else {}
            sectors = tuple((charge, degeneracies.get(charge, 0)) for charge in ports[move.left].charges)
            move = replace(move, sectors=sectors, is_dual=port.space.is_dual)
            pinned += [port] * may_loop
        moves.append(relabelled(move, names))  # type: ignore[arg-type]

    before, after = (Layout(*(substitute(side, names) for side in x.layout)) for x in (source, target))
    charges = tuple(Leg(legs[number].charges, arrow) for number, arrow in enumerate(arrows))
    check_moves(surveyor.symmetry, charges, moves)
    return Atomic(charges, before, tuple(moves), after, legs, pinned)
