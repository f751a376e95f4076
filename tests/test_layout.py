"""The rules of the house: imports flow one way, and an algorithm uses only what a user has."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import tndsl as tn

PACKAGE = Path(tn.__file__).parent
ON_THE_TOOLKIT = ("tndsl.algorithms", "tndsl.operators")
# Two aliases for annotations, and the wording of "1 site" and "2 sites".
HARMLESS = {"Charge", "PathLike", "counted"}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in sorted(PACKAGE.rglob("*.py"))}
ALGORITHMS = [name for name in MODULES if name.startswith(ON_THE_TOOLKIT)]


@cache
def nodes(module):
    return list(ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))))


def imports(module):
    """Each (module, name) that it imports from the package, lazily or for annotations too."""
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom) and node.module in MODULES:
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield (whole, None) if whole in MODULES else (node.module, alias.name)


@pytest.mark.parametrize("depth", [2, 3, None], ids=["folders", "subfolders", "modules"])
def test_imports_form_no_circle(depth):
    def unit(module):
        return ".".join(module.split(".")[:depth])

    graph = {unit(module): set() for module in MODULES}
    for module in MODULES:
        graph[unit(module)] |= {unit(source) for source, _ in imports(module)} - {unit(module)}
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_algorithms_import_only_public_names():
    public = {id(getattr(tn, name)) for name in tn.__all__}
    private = [
        f"{module} imports {name} from {source}"
        for module in ALGORITHMS
        for source, name in imports(module)
        if not source.startswith(ON_THE_TOOLKIT)
        and (source, name) != ("tndsl.jax", None)  # the one public module
        and name not in HARMLESS
        and id(getattr(import_module(source), name or "", None)) not in public
    ]
    assert private == []


def test_algorithms_touch_no_private_attribute_but_their_own():
    own = set()
    for node in (node for module in ALGORITHMS for node in nodes(module)):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            own.add(node.attr)
        elif isinstance(node, ast.ClassDef):
            own |= {item.name for item in node.body if isinstance(item, ast.FunctionDef)}
            own |= {item.target.id for item in node.body if isinstance(item, ast.AnnAssign)}
    space = tn.Space(tn.symmetry("U1"), {0: 1})
    core = {*dir(space), *dir(space.symmetry), *dir(tn.Tensor.identity([space]))}
    touched = [
        f"{module}:{node.lineno} uses {node.attr}"
        for module in ALGORITHMS
        for node in nodes(module)
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__")
        if node.attr not in own or (node.attr in core and getattr(node.value, "id", "") != "self")
    ]
    assert touched == []
