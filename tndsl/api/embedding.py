"""The language inside Python: `tn.contract`, `tn.module`, `tn.run` and `tn.symmetry`."""

import os
from pathlib import Path
from typing import Any

from tndsl.language.interpreter.engine import Engine
from tndsl.language.interpreter.evaluator import Evaluator
from tndsl.language.interpreter.files import Files
from tndsl.language.interpreter.network import Network, constant_key
from tndsl.language.interpreter.options import make_options
from tndsl.language.interpreter.scope import Module, Run, Scope
from tndsl.language.interpreter.symmetries import evaluate_symmetry
from tndsl.language.programs.script import Script
from tndsl.language.syntax import tree
from tndsl.language.syntax.parser import parse_formula, parse_value, source_of
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error, Span
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.tensor import Tensor


def contract(
    text: str, /, *, memory_limit: int | str | None = None, optimizer: str | None = None, **names: Any
) -> Any:
    """The value of `[a; b] = DIAGRAM`, or of any expression, whose names are given as keywords.

    A closed diagram gives a number. `memory_limit` is in bytes or a size such as "2GB", and `optimizer`
    names one of opt_einsum's.
    """
    key = [text, memory_limit, optimizer, *names]
    arguments = (*names.values(),)
    for argument in arguments:
        try:
            key += argument._signature, argument._data.itemsize
        except AttributeError:
            key.append(constant_key(argument))
    try:
        runner = CACHE.get(entry := tuple(key))
    except TypeError:
        raise Error(
            "contract takes the diagram as a string, and each option as a number or a string"
        ) from None
    if runner is None:
        network = formula(text, tuple(names), make_options(memory_limit, optimizer))
        runner = CACHE.put(entry, *network._specialise(arguments))
    return runner(arguments)


def formula(text: str, names: tuple[str, ...], options: Any = None) -> Network:
    """The text of `contract` as a network with these parameters."""
    key = (formula, text, names, options)
    if (network := CACHE.get(key)) is None:
        source = source_of(text)
        legs, body = parse_formula(source)
        nowhere = Span(source, 0, 0)
        parameters = tuple(tree.Name(nowhere, name) for name in names)
        node = tree.Network(
            Span(source, 0, len(source.text)), tree.Name(nowhere, "contract"), parameters, legs, body
        )
        network = CACHE.put(
            key, Network(node, Scope(source, Path(), Files()), options), 2000 + 200 * len(text)
        )
    return network


def module(source: "str | os.PathLike[str]", /, **names: Any) -> Module:
    """The definitions in source text, or in the file at a `pathlib.Path`, as attributes.

    Keywords set params and inputs, or add names that the source may use. `print` and `save` do nothing here.
    """
    return Module(read_program(source).execute(names))


def run(source: "str | os.PathLike[str]", /, **values: Any) -> dict[str, Any]:
    """Run source text, or the .tn or .tnc file at a `pathlib.Path`; keywords set its params and inputs.

    Returns the value of each printed expression, under its source text.
    """
    return read_program(source).run(values)


def read_program(source: "str | os.PathLike[str]") -> Script:
    try:
        return Script.read(source)
    except Error as error:
        if isinstance(source, str) and source.endswith((".tn", ".tnc")) and "\n" not in source:
            error.notes = [f"a string is source text; name a file as pathlib.Path({source!r})"]
        raise


def symmetry(spelling: str) -> Symmetry:
    """The symmetry that the language spells so: "Fibonacci", "Z(3)", "Fermion * U1", …"""
    if isinstance(spelling, Symmetry):
        return spelling
    source = source_of(spelling)
    return evaluate_symmetry(Evaluator(Scope(source, Path(), Files()), Run(Engine())), parse_value(source))


def kron(first: Tensor, /, *others: Tensor) -> Tensor:
    """The tensors side by side."""
    names = {f"t{k}": tensor for k, tensor in enumerate((first, *others), 1)}
    return contract(f"kron({', '.join(names)})", memory_limit=None, optimizer=None, **names)


def trace(t: Tensor) -> float | complex:
    """Σ d_c tr(block c)."""
    return t.trace() if isinstance(t, Tensor) else contract("trace(t)", t=t)


def norm(t: Tensor) -> float:
    """The square root of the inner product with itself."""
    return t.norm() if isinstance(t, Tensor) else contract("norm(t)", t=t)
