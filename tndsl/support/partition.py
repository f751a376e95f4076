"""Union and find."""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

T = TypeVar("T", bound=Hashable)


class Partition(Generic[T]):
    """Items in disjoint parts. Each is alone until it is united with another."""

    def __init__(self) -> None:
        self._parents: dict[T, T] = {}

    def root(self, item: T) -> T:
        """The item that stands for its part."""
        parents = self._parents
        while (parent := parents.get(item, item)) != item:
            parents[item] = item = parents.get(parent, parent)
        return item

    def unite(self, first: T, *others: T) -> None:
        for other in others:
            self._parents[self.root(other)] = self.root(first)

    def are_together(self, first: T, second: T) -> bool:
        return self.root(first) == self.root(second)

    def among(self, items: Iterable[T]) -> list[list[T]]:
        """These items, part by part, in the order in which they come."""
        parts: dict[T, list[T]] = {}
        for item in items:
            parts.setdefault(self.root(item), []).append(item)
        return list(parts.values())
