import os
import sys

import pytest

from tndsl.support import limits, quota
from tndsl.support.errors import Error

GB = 10**9
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="no rlimits")


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Writes the kernel's tables of a machine with 64 cores and 8 GB to spare."""
    import resource

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    monkeypatch.setattr(quota, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(quota, "_CGROUP", tmp_path / "cgroup")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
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
    assert quota.available_memory() == 2 * GB


def test_a_cgroup_of_the_first_version_counts(machine):
    machine("proc/self/cgroup", "5:cpu:/\n4:memory:/job\n")
    machine("cgroup/memory/job/memory.limit_in_bytes", f"{3 * GB}\n")
    machine("cgroup/memory/job/memory.stat", f"rss 5\ntotal_rss {2 * GB}\n")
    assert quota.available_memory() == GB


def test_the_limit_on_address_space_counts(machine, monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (2 * GB, 2 * GB))
    machine("proc/self/status", "Name:\tpython\nVmSize:\t 1000 kB\n")
    assert quota.available_memory() == 2 * GB - 1_024_000


def test_the_limit_on_data_counts(machine, monkeypatch):
    import resource

    limit = {resource.RLIMIT_DATA: GB, resource.RLIMIT_AS: resource.RLIM_INFINITY}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (limit[kind],) * 2)
    machine("proc/self/status", "VmSize:\t 9000 kB\nVmData:\t 1000 kB\n")
    assert quota.available_memory() == GB - 1_024_000


def test_shared_memory_counts_and_a_limit_needs_no_statistics(machine):
    machine("proc/self/cgroup", "0::/\n")
    machine("cgroup/memory.max", f"{3 * GB}\n")
    assert quota.available_memory() == 3 * GB
    machine("cgroup/memory.stat", f"anon {GB}\nshmem {GB}\n")
    assert quota.available_memory() == GB


@pytest.mark.parametrize(
    ("variables", "cores", "mebibytes"),
    [
        ({"CPUS_PER_TASK": "4", "CPUS_ON_NODE": "8", "MEM_PER_CPU": "100"}, 4, 800),
        ({"CPUS_ON_NODE": "8", "MEM_PER_NODE": "500"}, 8, 500),
        ({"CPUS_PER_TASK": "128", "MEM_PER_NODE": "0"}, 64, None),
        ({"CPUS_PER_TASK": "many", "MEM_PER_NODE": ""}, 64, None),
    ],
)
def test_a_slurm_job_keeps_to_its_request(machine, monkeypatch, variables, cores, mebibytes):
    machine("proc/self/status", "VmRSS:\t 1024 kB\n")
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert quota.available_cores() == cores
    assert quota.available_memory() == (8 * GB if mebibytes is None else (mebibytes - 1) << 20)


FIRST_VERSION = "cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "350000 100000"}, 3),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "12800000 100000"}, 64),
        (
            "5:cpuset:/\n4:cpu,cpuacct:/docker/abc",
            dict(zip(FIRST_VERSION, ["400000", "100000"], strict=True)),
            4,
        ),
        ("4:cpu,cpuacct:/", dict(zip(FIRST_VERSION, ["-1", "100000"], strict=True)), 64),
        ("nonsense", {}, 64),
    ],
)
def test_a_containers_share_of_the_processors_counts(machine, groups, files, cores):
    machine("proc/self/cgroup", groups + "\n")
    for name, text in files.items():
        machine(f"cgroup/{name}", text + "\n")
    assert quota.available_cores() == cores
