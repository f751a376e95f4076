"""One store, bounded in bytes, for everything that is computed once and used again."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import wraps
from numbers import Integral
from typing import Any, ParamSpec, TypeVar

from tndsl.support.errors import Error

P = ParamSpec("P")
K = TypeVar("K")
T = TypeVar("T")

ENTRY_BYTES = 400  # a key, its slot in the store, and the smallest of values
EMPTY_MEMO_BYTES = 2000  # which leaves room for its first values


@dataclass(frozen=True)
class CacheInfo:
    """The state of the cache, as `cache_info` returns it.

    Attributes
    ----------
    entries : int
        How many compiled networks, Γ maps, symbols and tables it holds.
    bytes : int
        Their estimated size.
    limit : int
        The size beyond which the least recently used are dropped.
    """

    entries: int
    bytes: int
    limit: int


class Cache:
    """Drops the least recently used entries once their sizes add up to more than the limit."""

    def __init__(self, limit: int) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0
        self._limit = limit
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        """The value stored under `key`, or None."""
        entry = self._entries.get(key)
        if entry is None:
            return None
        try:  # noqa: SIM105
            self._entries.move_to_end(key)
        except KeyError:  # another thread has just dropped it
            pass
        return entry[0]

    def put(self, key: Hashable, value: T, size: int = 0) -> T:
        with self._lock:
            self._bytes += size + ENTRY_BYTES - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = (value, size + ENTRY_BYTES)
            if self._bytes > self._limit:
                self._shrink()
        return value

    def info(self) -> CacheInfo:
        """How many entries and bytes the cache holds, and how many bytes it may hold."""
        return CacheInfo(len(self._entries), self._bytes, self._limit)

    def clear(self) -> None:
        """Forget every compiled network, Γ map and symbol."""
        with self._lock:
            self._entries.clear()
            self._bytes = 0

    def resize(self, limit: int) -> None:
        """Hold at most `limit` bytes from now on."""
        if not isinstance(limit, Integral) or limit < 0:
            raise Error(f"a cache limit is a number of bytes, not {limit!r}")
        with self._lock:
            self._limit = int(limit)
            self._shrink()

    def _shrink(self) -> None:
        while self._bytes > self._limit:
            self._bytes -= self._entries.popitem(last=False)[1][1]


CACHE = Cache(limit=256 << 20)


def cached(size: Callable[[Any], int] = lambda value: 0) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keep a function's results in the shared cache; `size` gives a result's bytes.

    The key is the function and its arguments, compared by `==`. So the result must depend on nothing else,
    and callers must neither change it nor hand it to a user.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def remembered(*arguments: P.args, **keywords: P.kwargs) -> T:
            key = (function, arguments, *keywords.items()) if keywords else (function, arguments)
            value = CACHE.get(key)
            if value is None:
                value = function(*arguments, **keywords)
                CACHE.put(key, value, size(value))
            return value

        return remembered

    return decorate


class Memo(dict[K, T]):
    """The values of a function, each computed at its first look-up. It tells the cache when it has grown.

    This suits what is asked very often and is small, such as how two charges fuse. A look-up takes a tenth of
    the time of a `cached` call, and `map` makes many without running any Python.
    """

    def __init__(self, compute: Callable[[K], T], size: Callable[[T], int], key: Hashable) -> None:
        self.compute = compute
        self._size, self._key = size, key
        self._bytes, self._declared = 0, EMPTY_MEMO_BYTES

    def __missing__(self, key: K) -> T:
        value = self[key] = self.compute(key)
        self._bytes += self._size(value)
        if self._bytes > self._declared:
            self._declared = self._bytes * 3 // 2
            CACHE.put(self._key, self, self._declared)
        return value


def memoised(
    size: Callable[[Any], int],
) -> Callable[[Callable[P, Callable[[K], T]]], Callable[P, Memo[K, T]]]:
    """Make a function that returns a function return a `Memo` of it, the same one for the same arguments.

    `size` gives the bytes of one value with its key.
    """

    def decorate(make: Callable[P, Callable[[K], T]]) -> Callable[P, Memo[K, T]]:
        @wraps(make)
        def memo(*arguments: P.args, **keywords: P.kwargs) -> Memo[K, T]:
            key = (make, arguments, *keywords.items()) if keywords else (make, arguments)
            found = CACHE.get(key)
            if found is None:
                found = CACHE.put(key, Memo(make(*arguments, **keywords), size, key), EMPTY_MEMO_BYTES)
            return found

        return memo

    return decorate
