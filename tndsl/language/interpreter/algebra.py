"""The operators of the language. On tensors they only draw: nothing is contracted until a value is forced."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tndsl.ir import notation, wiring
from tndsl.ir.contraction import Kind
from tndsl.ir.diagram import CLOSED, Diagram, Rank, Variable, add, constant, single
from tndsl.ir.inference import Unfixed
from tndsl.ir.notation import Legs, Placed, Polynomial
from tndsl.ir.wiring import Written
from tndsl.language.interpreter import arithmetic, holes
from tndsl.language.interpreter.engine import Engine, leaves, map_leaves
from tndsl.language.interpreter.values import (
    UNKNOWN,
    Chain,
    Drawable,
    Item,
    Placeholder,
    is_number,
    is_unknown,
    kind_of,
    wrong_kind,
)
from tndsl.support import limits
from tndsl.support.errors import Error, Span
from tndsl.tensor import mismatch
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_LONGEST_INLINED_POWER = 16


class Algebra:
    def __init__(self, engine: Engine, names: Mapping[str, Any]) -> None:
        self._engine = engine
        self._names = names

    def diagram(self, item: Item) -> Diagram:
        """Anything that stands for a tensor, as a diagram."""
        value, span = item
        if isinstance(value, Diagram):
            return value
        if isinstance(value, Tensor | Placeholder):
            rank = Rank(len(value._signature.outputs), len(value._signature.inputs))
            return single(Kind.TENSOR, rank, span.brief, span, value)
        if isinstance(value, Variable):
            return single(Kind.TENSOR, holes.rank_of(value, span), value.name, span, value)
        if isinstance(value, Chain):
            return wiring.compose([self._written(link) for link in value.links], self.settle).scaled(
                value.scale
            )
        if isinstance(value, Polynomial):
            return notation.bind(value, None, self.settle)
        raise wrong_kind(item, "a tensor")

    def _written(self, item: Item) -> Written:
        return Written(self.diagram(item), item.span)

    def force(self, item: Item) -> Any:
        """The value with every diagram in it evaluated, all by one contraction."""
        lazy = Diagram | Variable | Chain | Polynomial
        diagrams = [
            self.diagram(Item(leaf, item.span)) for leaf in leaves(item.value) if isinstance(leaf, lazy)
        ]
        if not diagrams:
            return item.value
        try:
            values = iter(self._engine.evaluate(diagrams, item.span, self._names))
        except Error as error:
            raise error.at(item.span) from error.__cause__
        return map_leaves(lambda leaf: next(values) if isinstance(leaf, lazy) else leaf, item.value)

    def settle(self, diagram: Diagram) -> Diagram:
        """A sum as one tensor, unless `env` must look inside or its spaces come from outside."""
        vertices = diagram.products[0].vertices
        if diagram.variables or not vertices:
            return diagram
        try:
            value = self.force(Item(diagram, vertices[0].span))
        except Unfixed:
            return diagram
        if is_number(value):
            return constant(value)
        return single(Kind.TENSOR, diagram.rank, f"{vertices[0].name} + …", vertices[0].span, value)

    def scalar(self, item: Item) -> Any:
        """A closed diagram as a number; other values stay as they are."""
        value = self.diagram(item) if isinstance(item.value, Polynomial) else item.value
        if isinstance(value, Diagram | Variable) and value.rank == CLOSED:
            return self.force(Item(value, item.span))
        return value

    def place(self, item: Item, legs: Legs, span: Span) -> Placed:
        """`t[a b; c]`."""
        holes.fit(item.value, legs.rank)
        diagram = self.diagram(item)
        if min(legs.rank) == 1 and max(legs.rank) > 2:
            diagram = _long_fusion(diagram, max(legs.rank))
        if diagram.rank != legs.rank:
            raise notation.wrong_leg_count(item.span, diagram.rank, legs.rank).at(span)
        return Placed(diagram, legs, span)

    def sum(self, items: Sequence[Item], signs: Sequence[int]) -> Any:
        if any(item.value is UNKNOWN for item in items):
            return UNKNOWN
        if any(is_number(item.value) for item in items):
            items = [self._constant_term(item) for item in items]
        if not any(isinstance(item.value, Drawable | Polynomial) for item in items):
            return self._plain_sum(items, signs)
        if any(isinstance(item.value, Polynomial) for item in items):
            terms = [self._polynomial(item).scaled(sign) for item, sign in zip(items, signs, strict=True)]
            return Polynomial(tuple(monomial for term in terms for monomial in term.monomials))
        if rank := next(filter(None, (holes.known_rank(item.value) for item in items)), None):
            for item in items:
                holes.fit(item.value, rank)
        elif len(items) == 1:
            return holes.chain(items, signs[0])
        diagrams = [self._term(item) for item in items]
        for item, diagram in zip(items, diagrams, strict=True):
            if diagram.rank != diagrams[0].rank:
                raise self._unlike_terms(items[0], diagrams[0], item, diagram)
        return add([diagram.scaled(sign) for diagram, sign in zip(diagrams, signs, strict=True)])

    def _constant_term(self, item: Item) -> Item:
        """Beside a number, a closed diagram is a number too, unless `env` must look inside."""
        if isinstance(item.value, Polynomial):
            item = Item(self.diagram(item), item.span)
        if isinstance(item.value, Diagram) and not item.value.variables:
            return Item(self.scalar(item), item.span)
        return item

    def _term(self, item: Item) -> Diagram:
        return constant(arithmetic.inexact(item.value)) if is_number(item.value) else self.diagram(item)

    def _unlike_terms(self, first: Item, one: Diagram, second: Item, other: Diagram) -> Error:
        said = [
            f"`{item.span.brief}` " + (f"has {diagram.rank}" if sum(diagram.rank) else "is a number")
            for item, diagram in ((first, one), (second, other))
        ]
        notes = ["multiply the number by `id`, `kron(id, id)` or the like"] * (
            CLOSED in (one.rank, other.rank)
        )
        return Error(f"cannot add these: {said[0]}, but {said[1]}", *notes).at(first.span, second.span)

    def _plain_sum(self, items: Sequence[Item], signs: Sequence[int]) -> Any:
        total = self._plain("*", Item(signs[0], items[0].span), items[0])
        for item, sign in zip(items[1:], signs[1:], strict=True):
            total = self._plain("+" if sign > 0 else "-", Item(total, items[0].span), item)
        return total

    def _plain(self, symbol: str, left: Item, right: Item) -> Any:
        if is_number(left.value) and is_number(right.value) and symbol != "@":
            return arithmetic.combine(symbol, left.value, right.value)
        if isinstance(left.value, list) or isinstance(right.value, list):
            unknown = is_unknown([left.value, right.value])
            return UNKNOWN if unknown else arithmetic.combine_lists(symbol, left, right)
        if symbol == "@":
            raise wrong_kind(left, "a tensor", "numbers are multiplied by `*`")
        raise wrong_kind(right if is_number(left.value) else left, "a number or a tensor")

    def product(self, items: Sequence[Item], operators: Sequence[str], span: Span) -> Any:
        if any(item.value is UNKNOWN for item in items):
            return UNKNOWN
        items = [
            Item(self.scalar(i), i.span) if op == "/" else i for i, op in zip(items, operators, strict=True)
        ]
        if any(isinstance(item.value, list) for item in items):
            items = [Item(self.scalar(item), item.span) for item in items]
        if not any(isinstance(item.value, Drawable | Polynomial) for item in items):
            total = items[0]
            for item, symbol in zip(items[1:], operators[1:], strict=True):
                total = Item(self._plain(symbol, total, item), total.span.to(item.span))
            return total.value
        scale: Any = 1
        chains: list[list[Item]] = []
        for item, symbol in zip(items, operators, strict=True):
            if is_number(item.value) and symbol != "@":
                scale = arithmetic.combine(symbol, scale, item.value)
            elif symbol == "/":
                raise wrong_kind(item, "a number", "`inv(t)` is the inverse of a tensor")
            elif isinstance(item.value, Polynomial) and "@" in operators:
                raise wrong_kind(item, "a tensor", "in index notation, factors are joined by `*` and wires")
            elif not isinstance(item.value, Drawable | Polynomial) or (symbol == "@" and not chains):
                raise wrong_kind(item if chains or symbol != "@" else items[0], "a tensor")
            elif symbol == "@":
                chains[-1].append(item)
            else:
                chains.append([item])
        return self._multiply([self._composed(chain) for chain in chains], arithmetic.inexact(scale), span)

    def _composed(self, links: list[Item]) -> Item:
        if len(links) == 1:
            return links[0]
        chain = Item(holes.chain(links), links[0].span.to(links[-1].span))
        return Item(self.diagram(chain), chain.span) if holes.known_rank(chain.value) else chain

    def _multiply(self, factors: list[Item], scale: complex, span: Span) -> Any:
        if any(isinstance(factor.value, Polynomial) for factor in factors):
            return notation.multiply([self._polynomial(f) for f in factors], span, self.settle).scaled(scale)
        if len(factors) == 1 and holes.known_rank(factors[0].value) is None:
            return holes.chain(factors, scale)
        diagrams = [self.diagram(factor) for factor in factors]
        opened = [factor for factor, diagram in zip(factors, diagrams, strict=True) if diagram.rank != CLOSED]
        if len(opened) > 1:
            raise Error(
                "`*` between two tensors needs indices",
                "`a @ b` composes them, and `kron(a, b)` sets them side by side",
            ).at(opened[0].span, opened[1].span)
        return (diagrams[0] if len(diagrams) == 1 else wiring.kron(diagrams, self.settle)).scaled(scale)

    def _polynomial(self, item: Item) -> Polynomial:
        if isinstance(item.value, Polynomial):
            return item.value
        diagram = self._term(item)
        if diagram.rank != CLOSED:
            message = f"`{item.span.brief}` needs indices, as the rest of this diagram has"
            raise Error(message, f"it has {diagram.rank}").at(item.span)
        return Polynomial.of(Placed(diagram, Legs(), item.span))

    def trace(self, item: Item) -> Diagram:
        holes.close(item.value)
        return wiring.trace(self._written(item), self.settle)

    def adjoint(self, item: Item) -> Any:
        value = item.value
        if is_unknown(value):
            return value if is_number(value) else UNKNOWN
        if is_number(value):
            return value.conjugate()
        if isinstance(value, Space):
            return value.dual
        if isinstance(value, list):
            return arithmetic.array(item).conj().T.tolist()
        if isinstance(value, Polynomial):
            try:
                return self.diagram(item).adjoint()
            except Error as error:
                error.notes = ["the prime stands before the indices, as in `t'[c; a b]`"]
                raise
        if isinstance(value, Drawable):
            return self.diagram(item).adjoint()
        raise Error(f"`{item.span.brief}` is {kind_of(value)}, which has no adjoint")

    def power(self, base: Item, exponent: Item) -> Any:
        count = self.scalar(exponent)
        if base.value is UNKNOWN or count is UNKNOWN:
            return UNKNOWN
        if not is_number(count):
            raise wrong_kind(exponent, "a number")
        inlined = isinstance(count, int) and 0 < count <= _LONGEST_INLINED_POWER
        if inlined and isinstance(base.value, Drawable | Polynomial):
            return wiring.compose([self._written(base)] * count, self.settle)
        value = self.force(base)
        if is_number(value):
            return arithmetic.power(value, count)
        if not isinstance(value, Drawable):
            raise wrong_kind(base, "a number or a tensor")
        return (
            UNKNOWN if is_unknown(count) else self._tensor_power(Item(value, base.span), count, exponent.span)
        )

    def _tensor_power(self, base: Item, count: Any, span: Span) -> Any:
        if not isinstance(count, int) or abs(count) > limits.MAX_TENSOR_EXPONENT:
            raise Error(f"the power of a tensor is a whole number up to {limits.MAX_TENSOR_EXPONENT:,}").at(
                span
            )
        mismatch.require_operator("take a power", base.value._signature)
        if isinstance(base.value, Placeholder):
            self._engine.require_abstract()
            return base.value
        factor = base.value**-1 if count < 0 else base.value
        total = Tensor.identity(factor.outputs, symmetry=factor.symmetry)
        with np.errstate(all="ignore"):
            for bit in f"{abs(count):b}":
                total = total @ total @ factor if bit == "1" else total @ total
        if not np.isfinite(total._data).all():
            raise Error("the entries of this power are too large")
        return total


def _long_fusion(diagram: Diagram, legs: int) -> Diagram:
    """`fuse` and `fuse'` take any number of legs; every other diagram stays as it is."""
    product = diagram.products[0]
    if diagram.size != 1 or not product.vertices or product.coefficient != 1:
        return diagram
    vertex = product.vertices[0]
    if vertex.kind is not Kind.FUSE or vertex.rank != diagram.rank or vertex.wires != (0, 1, 2):
        return diagram
    chain = wiring.fusion(legs, vertex.span)
    return (chain.adjoint() if vertex.adjoint else chain).scaled(diagram.scale)
