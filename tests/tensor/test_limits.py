import sys

import pytest

from tndsl.support import limits
from tndsl.support.errors import Error
from tndsl.symmetry import SU2, U1
from tndsl.tensor.space import Space, fuse

GB = 10**9
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="no rlimits")


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Writes the kernel's tables of a machine with 8 GB to spare."""
    import resource

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    monkeypatch.setattr(limits, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(limits, "_CGROUP", tmp_path / "cgroup")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)
    write("proc/meminfo", f"MemTotal: 99999999 kB\nMemAvailable: {8 * GB // 1024} kB\n")
    return write


def test_a_request_beyond_physical_memory_is_refused(machine):
    limits.require_memory(7 * GB, "the tensor")
    with pytest.raises(Error, match="the tensor needs 9 GB of memory, and 8 GB is available"):
        limits.require_memory(9 * GB, "the tensor")
    with pytest.raises(Error, match="over 1000 PB"):
        limits.require_memory(10**5000, "the tensor")


def test_the_tightest_enclosing_cgroup_counts(machine):
    machine("proc/self/cgroup", "0::/job/step\n")
    machine("cgroup/job/step/memory.max", "max\n")
    machine("cgroup/job/memory.max", f"{3 * GB}\n")
    machine("cgroup/job/memory.stat", f"anon {GB}\nfile {2 * GB}\n")
    assert limits.available_memory() == 2 * GB


def test_a_cgroup_of_the_first_version_counts(machine):
    machine("proc/self/cgroup", "5:cpu:/\n4:memory:/job\n")
    machine("cgroup/memory/job/memory.limit_in_bytes", f"{3 * GB}\n")
    machine("cgroup/memory/job/memory.stat", f"rss 5\ntotal_rss {2 * GB}\n")
    assert limits.available_memory() == GB


def test_the_limit_on_address_space_counts(machine, monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (2 * GB, 2 * GB))
    machine("proc/self/status", "Name:\tpython\nVmSize:\t 1000 kB\n")
    assert limits.available_memory() == 2 * GB - 1_024_000


@pytest.mark.parametrize(("symmetry", "charges"), [(U1(), 1001), (SU2(), 200)])
def test_legs_with_too_many_channels_are_refused_before_they_fuse(symmetry, charges):
    wide = Space(symmetry, dict.fromkeys(range(charges), 1))
    with pytest.raises(Error, match="more ways than the limit"):
        fuse(wide, wide)
