"""The cores and the memory that this process may use.

A container or a batch job gets a share of its machine. The share is the tightest of what the machine, the
enclosing cgroups, the affinity mask, Slurm's variables and the rlimits allow.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PROC = Path("/proc")
_CGROUP = Path("/sys/fs/cgroup")

# What reading a limit raises where none is set: the file or variable is missing, or holds the word "max".
_NO_LIMIT = (OSError, ValueError, LookupError, ZeroDivisionError)


def available_cores() -> int:
    """How many threads can run at full speed. A fraction of a core is rounded down, but never to none."""
    machine = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    slurm = _variable("SLURM_CPUS_PER_TASK") or _variable("SLURM_CPUS_ON_NODE") or machine
    return max(1, min(machine, slurm, *_cgroup_cores()))


def available_memory() -> int:
    """How many more bytes this process may take."""
    return max(0, min(_physical_room(), _slurm_room(), *_cgroup_room(), *_rlimit_room()))


def _physical_room() -> int:
    with suppress(*_NO_LIMIT):
        return 1024 * _field(_PROC / "meminfo", "MemAvailable:")
    with suppress(*_NO_LIMIT, AttributeError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return sys.maxsize


def _cgroups(controller: str) -> Iterator[tuple[int, Path]]:
    """The version and folder of each cgroup that encloses this process and may limit that resource."""
    try:
        lines = (_PROC / "self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, name = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        # Inside a container the job's own group may be mounted as the root, which is the last parent.
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            yield (1, _CGROUP / controller / folder) if controllers else (2, _CGROUP / folder)


def _cgroup_cores() -> Iterator[int]:
    for version, folder in _cgroups("cpu"):
        with suppress(*_NO_LIMIT):
            if version == 1:
                quota = int((folder / "cpu.cfs_quota_us").read_text())
                period = int((folder / "cpu.cfs_period_us").read_text())
            else:
                quota, period = map(int, (folder / "cpu.max").read_text().split())
            if quota > 0:
                yield quota // period


def _cgroup_room() -> Iterator[int]:
    """What each cgroup has left. Cached files make way and do not count; shared memory does."""
    for version, folder in _cgroups("memory"):
        with suppress(*_NO_LIMIT):
            if version == 1:
                limit, taken = "memory.limit_in_bytes", ("total_rss", "total_shmem")
            else:
                limit, taken = "memory.max", ("anon", "shmem")
            yield int((folder / limit).read_text()) - _used(folder / "memory.stat", *taken)


def _slurm_room() -> int:
    """A site without cgroups ends a job that outgrows its request. Slurm counts in MiB."""
    cores = _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_CPUS_PER_TASK") or 1
    request = _variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * cores
    if not request:
        return sys.maxsize
    return (request << 20) - 1024 * _used(_PROC / "self/status", "VmRSS:")


def _rlimit_room() -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    for kind, taken in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * _used(_PROC / "self/status", taken)


def _variable(name: str) -> int:
    """A count from the environment, or 0 if there is none."""
    with suppress(*_NO_LIMIT):
        return max(0, int(os.environ[name]))
    return 0


def _field(path: Path, name: str) -> int:
    """The number after `name` in one of the kernel's tables."""
    words = path.read_text(errors="replace").split()
    return int(words[words.index(name) + 1])


def _used(path: Path, *names: str) -> int:
    """The sum of those fields that the table has. A limit holds even where its use is not reported."""
    total = 0
    for name in names:
        with suppress(*_NO_LIMIT):
            total += _field(path, name)
    return total
