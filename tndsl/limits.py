"""The limits that turn a runaway input into a clear refusal. Each lies far above real use."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tndsl.errors import Error

MAX_LEGS = 200  # of one tensor
MAX_CHANNELS = 1_000_000  # ways for the charges of two legs to fuse
MAX_LABELLINGS = 10_000_000  # labelled trees listed for one side of a tensor
MAX_HEADER_BYTES = 64 << 20  # the JSON header of a stored file
MAX_STORED_DEPTH = 64  # lists within lists in a stored value

_UNCHECKED_BYTES = 64 << 20  # asking the system would cost more than so small a request risks
_PROC = Path("/proc")
_CGROUP = Path("/sys/fs/cgroup")


def check_allocation(size: float, what: str) -> None:
    """Refuse to go on if `what`, which takes `size` bytes, does not fit in the memory that is left."""
    if size > _UNCHECKED_BYTES and size > (available := available_memory()):
        raise Error(
            f"{what} needs {format_bytes(size)} of memory, and {format_bytes(available)} is available"
        )


def available_memory() -> int:
    """The bytes that this process may still take, as far as the machine, its cgroup and rlimit allow."""
    return max(0, min(sys.maxsize, _physical_room(), *_cgroup_room(), _address_room()))


def format_bytes(size: float) -> str:
    for power, unit in enumerate(("B", "kB", "MB", "GB", "TB", "PB")):
        if size < 999.5 * 1000**power:
            return f"{size / 1000**power:.3g} {unit}"
    return "over 1000 PB"


def _field(path: Path, name: str) -> int:
    """The number after `name` in one of the kernel's tables."""
    words = path.read_text().split()
    return int(words[words.index(name) + 1])


def _physical_room() -> int:
    with suppress(OSError, ValueError):
        return 1024 * _field(_PROC / "meminfo", "MemAvailable:")
    with suppress(OSError, ValueError, AttributeError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return sys.maxsize


def _cgroup_room() -> Iterator[int]:
    """What each enclosing cgroup has left. Cached files do not count, since they make way."""
    try:
        lines = (_PROC / "self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers:
            root, limit, resident = _CGROUP, "memory.max", "anon"
        elif "memory" in controllers.split(","):
            root, limit, resident = _CGROUP / "memory", "memory.limit_in_bytes", "total_rss"
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or the word "max"
                yield int((root / folder / limit).read_text()) - _field(
                    root / folder / "memory.stat", resident
                )


def _address_room() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return sys.maxsize
    with suppress(OSError, ValueError):
        return limit - 1024 * _field(_PROC / "self/status", "VmSize:")
    return limit
