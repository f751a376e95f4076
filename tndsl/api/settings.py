"""What the whole process shares: the cache and the threads."""

import sys

from tndsl.support.cache import CACHE, CacheInfo
from tndsl.support.threads import set_threads

__all__ = ["cache_info", "clear_cache", "set_cache_limit", "set_threads"]


def cache_info() -> CacheInfo:
    """Tell how full the cache of plans, Γ maps and symbols is.

    Returns
    -------
    CacheInfo
        How many `entries` and `bytes` it holds, and its `limit` in bytes.

    Examples
    --------
    >>> info = tn.cache_info()
    >>> info.bytes <= info.limit
    True
    """
    return CACHE.info()


def clear_cache() -> None:
    """Forget every compiled network, Γ map and symbol, and free the memory kept for intermediates.

    Results never depend on the cache, so this only frees memory. A bound network keeps what it has computed.

    Examples
    --------
    >>> tn.clear_cache()
    >>> tn.cache_info().entries
    0
    """
    CACHE.clear()
    if executor := sys.modules.get("tndsl.runtime.executor"):
        executor.release_arenas()


def set_cache_limit(limit: int) -> None:
    """Bound the cache. What was used least recently is dropped first, and is made again when it is needed.

    Parameters
    ----------
    limit
        In bytes. At the start it is 256 MiB.

    Examples
    --------
    >>> tn.set_cache_limit(256 * 2**20)
    >>> tn.cache_info().limit
    268435456
    """
    CACHE.resize(limit)
