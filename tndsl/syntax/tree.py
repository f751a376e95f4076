"""The syntax tree. Every node knows its place in the source."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from tndsl import limits
from tndsl.errors import Error, Span


@dataclass(frozen=True)
class Node:
    span: Span
    depth: int = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        depth = 1 + max((child.depth for child in self.children()), default=0)
        if depth > limits.MAX_NESTING:
            raise too_deep().at(self.span)
        object.__setattr__(self, "depth", depth)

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


@dataclass(frozen=True)
class Literal(Node):
    value: Any  # a number or a string


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class List(Node):
    items: tuple[Node, ...]


@dataclass(frozen=True)
class Tuple(Node):
    """`(a, b)`; also a subtree of a tensor's type, and the names that a `let` unpacks into."""

    items: tuple[Node, ...]


@dataclass(frozen=True)
class Braces(Node):
    """A space, or the blocks of a tensor."""

    charges: tuple[Node, ...]
    values: tuple[Node, ...]


@dataclass(frozen=True)
class Sum(Node):
    terms: tuple[Node, ...]
    signs: tuple[int, ...]


@dataclass(frozen=True)
class Product(Node):
    factors: tuple[Node, ...]
    operators: tuple[str, ...]  # `*`, `/` or `@` before each factor; the first is `*`


@dataclass(frozen=True)
class Power(Node):
    base: Node
    exponent: Node


@dataclass(frozen=True)
class Adjoint(Node):
    value: Node


@dataclass(frozen=True)
class Attribute(Node):
    value: Node
    name: Name


@dataclass(frozen=True)
class Subscript(Node):
    value: Node
    position: Node


@dataclass(frozen=True)
class Keyword(Node):
    name: Name
    value: Node


@dataclass(frozen=True)
class Call(Node):
    function: Node
    arguments: tuple[Node, ...]
    keywords: tuple[Keyword, ...]


@dataclass(frozen=True)
class Index(Node):
    name: str
    space: Node | None


@dataclass(frozen=True)
class Legs(Node):
    outputs: tuple[Index, ...]
    inputs: tuple[Index, ...]


@dataclass(frozen=True)
class Indexed(Node):
    value: Node
    legs: Legs


@dataclass(frozen=True)
class Symmetry(Node):
    value: Node


@dataclass(frozen=True)
class Import(Node):
    name: Name
    target: str
    is_file: bool


@dataclass(frozen=True)
class Param(Node):
    name: Name
    value: Node


@dataclass(frozen=True)
class Space(Node):
    name: Name
    value: Node


@dataclass(frozen=True)
class Tensor(Node):
    name: Name
    outputs: Tuple
    inputs: Tuple
    value: Node | None


@dataclass(frozen=True)
class Network(Node):
    name: Name
    parameters: tuple[Name, ...]
    legs: Legs | None
    body: Node


@dataclass(frozen=True)
class Let(Node):
    target: Name | Tuple
    legs: Legs | None
    value: Node


@dataclass(frozen=True)
class Print(Node):
    values: tuple[Node, ...]


@dataclass(frozen=True)
class Save(Node):
    value: Node
    path: Node


@dataclass(frozen=True)
class Assert(Node):
    left: Node
    right: Node | None
    tolerance: Node | None
