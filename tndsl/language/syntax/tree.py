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
class Node:
    span: Span
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        depth = 1 + max((child.depth for child in self.children()), default=0)
        if depth > limits.MAX_NESTING:
            raise too_deep().at(self.span)
        object.__setattr__(self, "depth", depth)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.span.brief!r})"

    def children(self) -> Iterator["Node"]:
        for value in vars(self).values():
            if isinstance(value, Node):
                yield value
            elif isinstance(value, tuple):
                yield from (item for item in value if isinstance(item, Node))

    def walk(self) -> Iterator["Node"]:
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
class Literal(Node):
    value: Any  # a number or a string


@_node
class Name(Node):
    name: str


@_node
class List(Node):
    items: tuple[Node, ...]


@_node
class Tuple(Node):
    """`(a, b)`; also a subtree of a tensor's type, and the names that a `let` unpacks into."""

    items: tuple[Node, ...]


@_node
class Braces(Node):
    """A space, or the blocks of a tensor."""

    charges: tuple[Node, ...]
    values: tuple[Node, ...]


@_node
class Sum(Node):
    terms: tuple[Node, ...]
    signs: tuple[int, ...]


@_node
class Product(Node):
    factors: tuple[Node, ...]
    operators: tuple[str, ...]  # `*`, `/` or `@` before each factor; the first is `*`


@_node
class Power(Node):
    base: Node
    exponent: Node


@_node
class Adjoint(Node):
    value: Node


@_node
class Attribute(Node):
    value: Node
    name: Name


@_node
class Subscript(Node):
    value: Node
    position: Node


@_node
class Keyword(Node):
    name: Name
    value: Node


@_node
class Call(Node):
    function: Node
    arguments: tuple[Node, ...]
    keywords: tuple[Keyword, ...]


@_node
class Index(Node):
    name: str
    space: Node | None


@_node
class Legs(Node):
    outputs: tuple[Index, ...]
    inputs: tuple[Index, ...]


@_node
class Indexed(Node):
    value: Node
    legs: Legs


@_node
class Symmetry(Node):
    value: Node


@_node
class Import(Node):
    name: Name
    target: str
    is_file: bool


@_node
class Param(Node):
    name: Name
    value: Node


@_node
class Space(Node):
    name: Name
    value: Node


@_node
class Tensor(Node):
    name: Name
    outputs: Tuple
    inputs: Tuple
    value: Node | None


@_node
class Network(Node):
    name: Name
    parameters: tuple[Name, ...]
    legs: Legs | None
    body: Node


@_node
class Let(Node):
    target: Name | Tuple
    legs: Legs | None
    value: Node


@_node
class Print(Node):
    values: tuple[Node, ...]


@_node
class Save(Node):
    value: Node
    path: Node


@_node
class Assert(Node):
    left: Node
    right: Node | None
    tolerance: Node | None
