"""What the whole process shares: the cache and the threads."""

import sys

from tndsl.support.cache import CACHE, CacheInfo
from tndsl.support.threads import set_threads

__all__ = ["cache_info", "clear_cache", "set_cache_limit", "set_threads"]


def cache_info() -> CacheInfo:
    """How many `entries` and `bytes` the cache holds, and its `limit`."""
    return CACHE.info()


def clear_cache() -> None:
    """Forget every compiled network, Γ map and symbol, and free the memory kept for intermediates."""
    CACHE.clear()
    if executor := sys.modules.get("tndsl.runtime.executor"):
        executor.release_arenas()


def set_cache_limit(limit: int) -> None:
    """Let the cache hold at most `limit` bytes."""
    CACHE.resize(limit)
