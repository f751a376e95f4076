"""The names that only `tndsl.symmetry` exports have examples that run, as those of `tndsl` do."""

import doctest
from importlib import import_module

import pytest

import tndsl as tn

PACKAGE = import_module("tndsl.symmetry")


@pytest.mark.parametrize("name", ["O2", "SU", "Dihedral", "Group", "TambaraYamagami", "unitary_gauge"])
def test_the_examples_run(name):
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE), []
    for example in doctest.DocTestFinder().find(getattr(PACKAGE, name), globs={"tn": tn}):
        runner.run(example, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)
