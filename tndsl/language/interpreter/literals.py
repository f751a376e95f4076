"""The type in a tensor's declaration, and the values that take their legs from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tndsl.ir.diagram import CLOSED, Pin, Rank, Recipe
from tndsl.language.interpreter import parenthesised
from tndsl.language.interpreter.algebra import Algebra
from tndsl.language.values.kinds import UNKNOWN, Item, Placeholder, is_number, wrong_kind
from tndsl.support.errors import Error, Span
from tndsl.support.limits import require_memory
from tndsl.tensor import blocks
from tndsl.tensor.fillings import require_square_blocks
from tndsl.tensor.labellings import Tree, left_nested
from tndsl.tensor.parentheses import fused_from_blocks
from tndsl.tensor.signature import Signature
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class TensorType:
    signature: Signature
    trees: tuple[Tree, Tree]

    @staticmethod
    def of(tensor: Tensor | Placeholder) -> "TensorType":
        made = tensor._signature
        plain = left_nested(len(made.outputs)), left_nested(len(made.inputs))
        return TensorType(made, tensor._trees if isinstance(tensor, parenthesised.Parenthesised) else plain)

    @property
    def rank(self) -> Rank:
        return Rank(len(self.signature.outputs), len(self.signature.inputs))

    @property
    def is_left_nested(self) -> bool:
        return self.trees == tuple(map(left_nested, self.rank))

    def filled(self, name: str, is_abstract: bool, **options: Any) -> Tensor | Placeholder:
        """`identity`, `zeros`, `random(…)` or `isometry(…)`."""
        made = self.signature
        if is_abstract:
            if name == "identity":
                require_square_blocks(f"there is no identity {made}", made)
            require_memory(8 * made.size, "the tensor")
            return Placeholder(made, options.get("complex", False))
        return getattr(Tensor, name)(made.outputs, made.inputs, symmetry=made.symmetry, **options)

    def dense(self, matrix: Any) -> Tensor:
        made = self.signature
        return Tensor.from_dense(made.outputs, made.inputs, matrix, symmetry=made.symmetry)

    def blocks(self, entries: Mapping[Any, Item], span: Span, algebra: Algebra) -> Any:
        """`{charge: matrix, …}`, in the basis of the type's trees."""
        made = self.signature
        if entries is UNKNOWN:
            return Placeholder(made)
        for item in entries.values():
            if not (is_number(item.value) or isinstance(item.value, list)):
                raise wrong_kind(item, "a matrix")
        matrices = {charge: item.value for charge, item in entries.items()}
        try:
            if self.is_left_nested:
                return Tensor(made, blocks.pack(made, matrices))
            fused = fused_from_blocks(made.outputs, made.inputs, matrices, *self.trees, made.symmetry)
        except Error as error:
            raise error.at(self._culprit(entries) or span) from None
        return parenthesised.split(algebra, Item(fused, span), made, self.trees)

    def _culprit(self, entries: Mapping[Any, Item]) -> Span | None:
        for charge, item in entries.items():
            try:
                blocks.pack(self.signature, {charge: item.value})
            except Error:
                return item.span
        return None

    def pins(self, who: str, span: Span, weak: bool = False) -> list[Pin]:
        legs = self.signature.outputs + self.signature.inputs
        return [Pin(k, Recipe(leg), f"{self.rank.leg(k)} of {who}", span, weak) for k, leg in enumerate(legs)]

    def cast(self, item: Item, name: str, span: Span, algebra: Algebra) -> Any:
        """The value of the declaration whose type stands at `span`."""
        if self.rank == CLOSED and is_number(number := algebra.force(item)):
            return number
        if item.value is UNKNOWN:
            return Placeholder(self.signature)
        if isinstance(item.value, list):
            raise wrong_kind(item, "a tensor", "write `dense([[…]])`, or blocks as `{charge: [[…]]}`")
        diagram = algebra.diagram(item)
        if diagram.rank != self.rank:
            message = f"`{name}` is declared with {self.rank}, but its value has {diagram.rank}"
            raise Error(message).at(item.span, span)
        value = algebra.force(Item(diagram.pinned(self.pins(f"the type of `{name}`", span)), item.span))
        if isinstance(value, Placeholder):
            return Placeholder(self.signature, value.is_complex)
        if self.is_left_nested:
            return Tensor(self.signature, value._data)
        return parenthesised.Parenthesised(self.signature, value._data, self.trees)
