"""Everything public tells `help()` all its parameters, and has an example that runs."""

import doctest
import inspect
import re
from functools import cached_property

import numpy as np
import pytest

import tndsl as tn

CLASSES = [name for name in tn.__all__ if inspect.isclass(getattr(tn, name))]


def members(name):
    """The public methods and properties that a class, or a base of ours, defines."""
    found = {}
    for base in reversed(getattr(tn, name).__mro__):
        if base.__module__.startswith("tndsl."):
            for attribute, value in vars(base).items():
                is_documentable = inspect.isroutine(value) or isinstance(value, property | cached_property)
                if is_documentable and not attribute.startswith("_"):
                    found[f"{name}.{attribute}"] = getattr(getattr(tn, name), attribute, value)
    return found


EXPORTED = {name: getattr(tn, name) for name in tn.__all__}
PUBLIC = EXPORTED | {name: member for owner in CLASSES for name, member in members(owner).items()}


def parameters(value):
    """Those that a user passes. A class that only the package builds documents no "Parameters"."""
    if inspect.isclass(value):
        return list(inspect.signature(value).parameters) if section(value, "Parameters") else []
    if not (inspect.isfunction(value) or inspect.ismethod(value)):
        return []
    return [name for name in inspect.signature(value).parameters if name != "self" and name[0] != "_"]


def section(value, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", inspect.getdoc(value) or "", re.M | re.S)
    return found[1] if found else ""


def test_everything_public_has_a_docstring():
    generated = [name for name in CLASSES if (EXPORTED[name].__doc__ or "").startswith(f"{name}(")]
    assert [name for name, value in PUBLIC.items() if not inspect.getdoc(value)] + generated == []


def test_every_parameter_is_mentioned():
    """An exported function or class lists each under "Parameters"; a method may name them in a sentence."""
    missing = {}
    for name, value in PUBLIC.items():
        text = inspect.getdoc(value) or ""
        if name in EXPORTED:
            listed = section(value, "Parameters") + section(value, "Other Parameters")
            text = " ".join(line.partition(":")[0] for line in listed.splitlines() if line[:1].strip())
        if absent := [word for word in parameters(value) if not re.search(rf"\b{word}\b", text)]:
            missing[name] = absent
    assert missing == {}


def test_every_function_shows_an_example_and_says_what_it_returns():
    functions = {name: value for name, value in EXPORTED.items() if name not in CLASSES}
    assert [name for name, value in functions.items() if ">>>" not in section(value, "Examples")] == []
    silent = [
        name
        for name, value in functions.items()
        if inspect.isroutine(value)
        and inspect.signature(value).return_annotation not in (None, "None")
        and not (section(value, "Returns") or section(value, "Yields"))
    ]
    assert silent == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (inspect.getdoc(PUBLIC[name]) or "")])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, report = inspect.getdoc(PUBLIC[name]), []
    example = doctest.DocTestParser().get_doctest(text, {"tn": tn, "np": np}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append).failed, "".join(report)
