"""A bad cache of kernels costs a recompile and nothing else, and no kernel is served stale."""

import ctypes
import errno
import importlib
import os
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.codegen import JITCPUCodegen

from tndsl.runtime.kernels import caching, intrinsics

OUTER = """
from tiny import inner
from tndsl.runtime.kernels.caching import cached_kernel

FACTOR = inner.FACTOR

@cached_kernel
def scaled(x):
    return FACTOR * x
"""


class TinyPackage:
    """A kernel with a constant from two files away. Each `start` is as a new process finds things."""

    def __init__(self, folder):
        self.folder = folder / "tiny"
        self.folder.mkdir()
        for name, text in ("__init__", ""), ("outer", OUTER), ("inner", "from tiny.constants import FACTOR"):
            (self.folder / f"{name}.py").write_text(text)
        self.set_factor(2)

    def set_factor(self, factor):
        (self.folder / "constants.py").write_text(f"FACTOR = {factor}")

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]

    def start(self):
        self.forget()
        return importlib.import_module("tiny.outer").scaled

    def run(self, x=10):
        kernel = self.start()
        return kernel(x), "loaded" if kernel.stats.cache_hits else "compiled"

    def files(self):
        return sorted(Path(self.start().stats.cache_path).iterdir())


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    package = TinyPackage(tmp_path)
    yield package
    package.forget()


def full_disk(path, content):
    with open(path, "wb") as file:
        file.write(content[:100])
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_damaged_file_is_compiled_again_and_replaced(tiny):
    assert tiny.run() == (20, "compiled")
    (path,) = tiny.files()
    good = path.read_bytes()
    flipped = good[:2000] + bytes([good[2000] ^ 1]) + good[2001:]
    for content in (b"", good[: len(good) // 2], flipped):
        path.write_bytes(content)
        assert tiny.run() == (20, "compiled")
    assert tiny.run() == (20, "loaded")


def test_a_changed_import_is_noticed_even_if_the_new_code_cannot_be_saved(tiny, monkeypatch):
    tiny.run()
    tiny.set_factor(3)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full_disk)
        assert tiny.run() == (30, "compiled")
    assert tiny.files() == []
    assert [tiny.run(), tiny.run()] == [(30, "compiled"), (30, "loaded")]


def test_code_for_another_processor_or_compiler_is_not_served(tiny, monkeypatch):
    tiny.run()
    for change in (JITCPUCodegen, "_get_host_cpu_name", lambda self: "other"), (numba, "__version__", "0.1"):
        with monkeypatch.context() as patch:
            patch.setattr(*change)
            assert tiny.run() == (20, "compiled")
    assert tiny.run() == (20, "loaded")


@pytest.mark.parametrize("other", [10, 0.25], ids=["same types", "other types"])
def test_a_second_first_run_in_the_middle_of_saving_harms_neither(tiny, monkeypatch, other):
    replace, meanwhile = os.replace, []

    def interrupted(source, target):
        monkeypatch.setattr(os, "replace", replace)
        meanwhile.append(tiny.run(other))
        replace(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    assert [tiny.run(), *meanwhile] == [(20, "compiled"), (2 * other, "compiled")]
    assert [tiny.run(), tiny.run(other)] == [(20, "loaded"), (2 * other, "loaded")]


def test_kernels_run_where_no_folder_can_be_written(tiny, monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    assert tiny.run() == (20, "compiled")


def test_the_digest_of_the_runtimes_kernel_covers_every_file_that_it_inlines(monkeypatch):
    from tndsl.runtime.kernels import execute

    read, original = set(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read.add(path.stem) or original(path))
    caching.source_digest(execute.__name__)
    assert read == {
        "execute",
        "axes",
        "caching",
        "gamma_maps",
        "gemm",
        "intrinsics",
        "vectors",
        "planes",
        "program",
        "relay",
    }


def test_a_helper_has_no_machine_code_that_could_run_in_place_of_its_optimised_copy():
    @intrinsics.kernel
    def twice(x):
        return 2 * x

    assert numba.njit(lambda: twice(3) + twice(4))() == 14
    (compiled,) = twice.overloads.values()
    assert not compiled.library.codegen._engine._ee.get_function_address(compiled.fndesc.mangled_name)


def test_blas_reads_the_same_sizes_whether_its_integers_have_32_bits_or_64():
    @numba.njit
    def call(address, x):
        a = intrinsics.start_of(x)
        intrinsics.call_fortran(address, (78, 84), (3, 2**31 - 1, 5, 1.0, a, 6, a, 7, 0.0, a, 8))

    @ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)
    def gemm(*references):
        for integer in ctypes.c_int32, ctypes.c_int64:
            seen.append([integer.from_address(references[i]).value for i in (2, 3, 4, 7, 9, 12)])

    seen = []
    call(ctypes.cast(gemm, ctypes.c_void_p).value, np.ones(1))
    assert seen == [[3, 2**31 - 1, 5, 6, 7, 8]] * 2
