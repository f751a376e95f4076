"""The syntax tree. Every node knows its place in the source."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar, dataclass_transform

from tndsl.support import limits
from tndsl.support.errors import Error, Span

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def _node(kind: type[T]) -> type[T]:
    """A frozen dataclass without the methods that nodes never use, since making them delays every start."""
    return dataclass(frozen=True, eq=False, repr=False)(kind)


@_node
class SyntaxNode:
    span: Span
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        depth = 1 + max((child.depth for child in self.children()), default=0)
        if depth > limits.MAX_NESTING:
            raise too_deep().at(self.span)
        object.__setattr__(self, "depth", depth)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.span.brief!r})"

    def children(self) -> Iterator["SyntaxNode"]:
        for value in vars(self).values():
            if isinstance(value, SyntaxNode):
                yield value
            elif isinstance(value, tuple):
                yield from (item for item in value if isinstance(item, SyntaxNode))

    def walk(self) -> Iterator["SyntaxNode"]:
        """This node and everything under it."""
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            waiting += reversed(list(node.children()))


def too_deep() -> Error:
    return Error(
        f"this is nested more than {limits.MAX_NESTING} deep", "name a part of it with `let` or `network`"
    )


@_node
class Literal(SyntaxNode):
    value: Any  # a number or a string


@_node
class Name(SyntaxNode):
    name: str


@_node
class List(SyntaxNode):
    items: tuple[SyntaxNode, ...]


@_node
class Tuple(SyntaxNode):
    """`(a, b)`; also a subtree of a tensor's type, and the names that a `let` unpacks into."""

    items: tuple[SyntaxNode, ...]


@_node
class Braces(SyntaxNode):
    """A space, or the blocks of a tensor."""

    charges: tuple[SyntaxNode, ...]
    values: tuple[SyntaxNode, ...]


@_node
class Sum(SyntaxNode):
    terms: tuple[SyntaxNode, ...]
    signs: tuple[int, ...]


@_node
class Multiplication(SyntaxNode):
    factors: tuple[SyntaxNode, ...]
    operators: tuple[str, ...]  # `*`, `/` or `@` before each factor; the first is `*`


@_node
class Power(SyntaxNode):
    base: SyntaxNode
    exponent: SyntaxNode


@_node
class Adjoint(SyntaxNode):
    value: SyntaxNode


@_node
class Attribute(SyntaxNode):
    value: SyntaxNode
    name: Name


@_node
class Subscript(SyntaxNode):
    value: SyntaxNode
    position: SyntaxNode


@_node
class Keyword(SyntaxNode):
    name: Name
    value: SyntaxNode


@_node
class Call(SyntaxNode):
    function: SyntaxNode
    arguments: tuple[SyntaxNode, ...]
    keywords: tuple[Keyword, ...]


@_node
class AnnotatedIndex(SyntaxNode):
    name: str
    space: SyntaxNode | None


@_node
class Brackets(SyntaxNode):
    outputs: tuple[AnnotatedIndex, ...]
    inputs: tuple[AnnotatedIndex, ...]


@_node
class Indexed(SyntaxNode):
    value: SyntaxNode
    legs: Brackets


@_node
class SymmetryDeclaration(SyntaxNode):
    value: SyntaxNode


@_node
class Import(SyntaxNode):
    name: Name
    target: str
    is_file: bool


@_node
class Param(SyntaxNode):
    name: Name
    value: SyntaxNode


@_node
class SpaceDeclaration(SyntaxNode):
    name: Name
    value: SyntaxNode


@_node
class TensorDeclaration(SyntaxNode):
    name: Name
    outputs: Tuple
    inputs: Tuple
    value: SyntaxNode | None


@_node
class NetworkDeclaration(SyntaxNode):
    name: Name
    parameters: tuple[Name, ...]
    legs: Brackets | None
    body: SyntaxNode


@_node
class Let(SyntaxNode):
    target: Name | Tuple
    legs: Brackets | None
    value: SyntaxNode


@_node
class Print(SyntaxNode):
    values: tuple[SyntaxNode, ...]


@_node
class Save(SyntaxNode):
    value: SyntaxNode
    path: SyntaxNode


@_node
class Assert(SyntaxNode):
    left: SyntaxNode
    right: SyntaxNode | None
    tolerance: SyntaxNode | None
