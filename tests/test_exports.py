"""`import tndsl` is lazy, and yet editors and mypy know every public name and no other."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import tndsl as tn
from tndsl import library

STUB = ast.parse(Path(tn.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
IMPORTS = [node for node in STUB.body if isinstance(node, ast.ImportFrom) and node.module != "typing"]


def test_the_stub_lists_exactly_the_public_names():
    """A type checker exports only `name as name`, and would let any name pass if it saw a `__getattr__`."""
    assert sorted(alias.name for node in IMPORTS for alias in node.names) == tn.__all__
    assert all(alias.asname == alias.name for node in IMPORTS for alias in node.names)
    assert "__getattr__" not in [node.name for node in STUB.body if isinstance(node, ast.FunctionDef)]
    with pytest.raises(AttributeError, match="dmrgg"):
        _ = tn.dmrgg


def test_solvers_and_stored_states_are_exported():
    for name, target in library.FUNCTIONS.items():
        assert getattr(tn, name) is library.resolve(target)
    exported = [getattr(tn, name) for name in tn.__all__]
    assert all(library.resolve(target) in exported for target in library.FORMATS.values())


def test_importing_the_package_imports_no_numerical_library():
    script = "import sys, tndsl; print(sorted({'numpy', 'scipy', 'numba', 'lark'} & set(sys.modules)))"
    root = Path(tn.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "[]\n"
