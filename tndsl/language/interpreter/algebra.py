"""The operators of the language. On tensors they only draw: nothing is contracted until a value is forced."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tndsl.ir import notation, wiring
from tndsl.ir.contraction import Kind
from tndsl.ir.diagram import CLOSED, Diagram, Rank, Variable, add, constant, single
from tndsl.ir.inference import Unfixed
from tndsl.ir.notation import IndexRows, Placed, Polynomial
from tndsl.ir.wiring import Written
from tndsl.language.engine.engines import Engine, leaves, map_leaves
from tndsl.language.interpreter import holes
from tndsl.language.values import arithmetic, plain
from tndsl.language.values.kinds import (
    UNKNOWN,
    Composition,
    Drawable,
    Item,
    Placeholder,
    is_number,
    wrong_kind,
)
from tndsl.support.errors import Error, Span
from tndsl.tensor.tensor import Tensor


class Algebra:
    def __init__(self, engine: Engine, names: Mapping[str, Any]) -> None:
        self.engine = engine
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
        if isinstance(value, Composition):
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
        lazy = Diagram | Variable | Composition | Polynomial
        diagrams = [
            self.diagram(Item(leaf, item.span)) for leaf in leaves(item.value) if isinstance(leaf, lazy)
        ]
        if not diagrams:
            return item.value
        try:
            values = iter(self.engine.evaluate(diagrams, item.span, self._names))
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

    def place(self, item: Item, legs: IndexRows, span: Span) -> Placed:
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
        if any(plain.has_own_arithmetic(item.value) for item in items):
            return plain.total([self.for_python(item) for item in items], signs)
        if any(is_number(item.value) for item in items):
            items = [self._constant_term(item) for item in items]
        if not any(isinstance(item.value, Drawable | Polynomial) for item in items):
            return plain.total(items, signs)
        if any(isinstance(item.value, Polynomial) for item in items):
            terms = [self._polynomial(item).scaled(sign) for item, sign in zip(items, signs, strict=True)]
            total = Polynomial(tuple(monomial for term in terms for monomial in term.monomials))
            return self._indexed_once(total)
        if rank := next(filter(None, (holes.known_rank(item.value) for item in items)), None):
            for item in items:
                holes.fit(item.value, rank)
        elif len(items) == 1:
            return holes.chain(items, signs[0])
        diagrams = [self._term(item) for item in items]
        for item, diagram in zip(items, diagrams, strict=True):
            if diagram.rank != diagrams[0].rank:
                raise _unlike_terms(items[0], diagrams[0], item, diagram)
        return self._once(add([diagram.scaled(sign) for diagram, sign in zip(diagrams, signs, strict=True)]))

    def _once(self, total: Diagram) -> Diagram:
        """In a bound network, a sum of fixed tensors is added up rather than multiplied out."""
        invariants = self.engine.invariants
        if invariants is None or len(total.products) == 1 or total.variables:
            return total
        return self.settle(total) if invariants.is_worth_adding(total) else total

    def _indexed_once(self, total: Polynomial) -> Polynomial:
        """The same in index notation, where a term of one factor tells the order of the sum's legs."""
        if self.engine.invariants is None or all(len(term.factors) != 1 for term in total.monomials):
            return total
        try:
            whole = notation.gathered(total, self.settle)
        except Error:  # it is reported with the whole diagram
            return total
        if whole is total:
            return total
        (placed,) = whole.monomials[0].factors
        added = self._once(placed.diagram)
        return total if added is placed.diagram else Polynomial.of(replace(placed, diagram=added))

    def for_python(self, item: Item) -> Item:
        """An operand of a result's own arithmetic, which needs the values of tensors."""
        value = self.force(item)
        if isinstance(value, Placeholder):
            self.engine.require_abstract()
            value = UNKNOWN
        return Item(value, item.span)

    def _constant_term(self, item: Item) -> Item:
        """Beside a number, a closed diagram is a number too, unless `env` must look inside."""
        if isinstance(item.value, Polynomial):
            item = Item(self.diagram(item), item.span)
        if isinstance(item.value, Diagram) and not item.value.variables:
            return Item(self.scalar(item), item.span)
        return item

    def _term(self, item: Item) -> Diagram:
        if is_number(item.value):
            return constant(arithmetic.coefficient([("*", item.value)]))
        return self.diagram(item)

    def product(self, items: Sequence[Item], operators: Sequence[str], span: Span) -> Any:
        if any(item.value is UNKNOWN for item in items):
            return UNKNOWN
        if any(plain.has_own_arithmetic(item.value) for item in items):
            return plain.chained([self.for_python(item) for item in items], operators)
        items = [
            Item(self.scalar(i), i.span) if op == "/" else i for i, op in zip(items, operators, strict=True)
        ]
        if any(isinstance(item.value, list) for item in items):
            items = [Item(self.scalar(item), item.span) for item in items]
        if not any(isinstance(item.value, Drawable | Polynomial) for item in items):
            return plain.chained(items, operators)
        numbers: list[tuple[str, Any]] = []
        chains: list[list[Item]] = []
        for item, symbol in zip(items, operators, strict=True):
            if is_number(item.value) and symbol != "@":
                numbers.append((symbol, item.value))
            elif symbol == "/":
                raise wrong_kind(item, "a number", "`inv(t)` is the inverse of a tensor")
            elif isinstance(item.value, Polynomial) and "@" in operators:
                raise wrong_kind(item, "a tensor", "in index notation, factors are joined by `*` and wires")
            elif not isinstance(item.value, Drawable | Polynomial) or (symbol == "@" and not chains):
                culprit = item if chains or symbol != "@" else items[0]
                is_matrix = isinstance(culprit.value, list)
                raise wrong_kind(
                    culprit, "a tensor" if symbol == "@" or is_matrix else "a number or a tensor"
                )
            elif symbol == "@":
                chains[-1].append(item)
            else:
                chains.append([item])
        scale = arithmetic.coefficient(numbers)
        return self._multiply([self._composed(chain) for chain in chains], scale, span)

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
        return Polynomial.of(Placed(diagram, IndexRows(), item.span))

    def trace(self, item: Item) -> Diagram:
        holes.close(item.value)
        return wiring.trace(self._written(item), self.settle)

    def adjoint(self, item: Item) -> Any:
        value = item.value
        if isinstance(value, Polynomial):
            try:
                return self.diagram(item).adjoint()
            except Error as error:
                raise notation.misplaced_prime(error) from None
        if isinstance(value, Drawable):
            return self.diagram(item).adjoint()
        return plain.adjoint(item)


def _unlike_terms(first: Item, one: Diagram, second: Item, other: Diagram) -> Error:
    said = [
        f"`{item.span.brief}` " + (f"has {diagram.rank}" if sum(diagram.rank) else "is a number")
        for item, diagram in ((first, one), (second, other))
    ]
    error = Error(f"cannot add these: {said[0]}, but {said[1]}")
    if CLOSED in (one.rank, other.rank):
        error.notes.append("multiply the number by `id`, `kron(id, id)` or the like")
    return error.at(first.span, second.span)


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
