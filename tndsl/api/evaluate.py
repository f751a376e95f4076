"""The language inside Python: `tn.contract`, `tn.module`, `tn.run` and `tn.symmetry`."""

import os
import re
from pathlib import Path
from typing import Any

from tndsl.language.engine.compilation import make_options
from tndsl.language.engine.engines import Engine
from tndsl.language.interpreter.evaluator import Evaluator
from tndsl.language.interpreter.file_access import Files
from tndsl.language.interpreter.scope import Module, Scope, StatementRun
from tndsl.language.interpreter.symmetries import evaluate_symmetry
from tndsl.language.networks.network import Network
from tndsl.language.programs.script import Script
from tndsl.language.syntax import tree
from tndsl.language.syntax.parser import parse_formula, parse_value, source_of
from tndsl.language.values.kinds import argument_key
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error, Span
from tndsl.support.optimizers import chosen_optimizer
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.tensor import Tensor


def contract(
    text: str, /, *, memory_limit: int | str | None = None, optimizer: Any = None, **names: Any
) -> Any:
    """Evaluate a diagram, or any other expression of the language.

    The first call compiles it. Later calls with tensors of the same spaces, and with any numbers, run the
    cached program.

    Parameters
    ----------
    text
        `[a b; c] = DIAGRAM`, which lists the outputs and inputs of the result; or an expression that needs no
        such list, such as a closed diagram or `u' @ t`.
    memory_limit
        The most that the intermediates and the result may take: bytes, or a size such as "2GB".
    optimizer
        What orders a bosonic diagram, in place of the planner: an optimiser of opt_einsum or cotengra, or its
        name; or a path such as `[(1, 2), (0, 1)]`, as in `numpy.einsum_path`, which counts the tensors as
        they are written. It may be spelled `optimiser`.
    **names
        What the names in the text stand for: tensors, numbers, spaces, lists, networks or Python functions.

    Returns
    -------
    Tensor or number
        A closed diagram gives a number, and a tuple of diagrams a tuple. A value that is not finite is
        refused.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 1, 1: 2})
    >>> a = 2 * tn.Tensor.identity([V])
    >>> tn.contract("[i; k] = c * a[i; j] * a[j; k]", c=0.5, a=a).block(0)
    array([[2.]])
    >>> tn.contract("a[i; j] * a[j; i]", a=a)
    12.0
    """
    if "optimiser" in names and _is_option(names["optimiser"], text):
        optimizer = chosen_optimizer(optimizer, names.pop("optimiser"))
    elif optimizer is not None:
        optimizer = chosen_optimizer(optimizer)
    key: list[Any] = [text, memory_limit, optimizer, *names]
    arguments = (*names.values(),)
    for argument in arguments:
        if type(argument) is Tensor:
            key += argument._signature, argument._data.itemsize
        else:
            key.append(argument_key(argument))
    try:
        runner = CACHE.get(entry := tuple(key))
    except TypeError:
        raise Error(
            "contract takes the diagram as a string, and each option as a number or a string"
        ) from None
    if runner is None:
        # It stays among the names, so that a tensor may be called so too.
        optimiser = names["optimiser"] if isinstance(names.get("optimiser"), str) else None
        network = formula(text, tuple(names), make_options(memory_limit, optimizer, optimiser))
        runner = CACHE.put(entry, *network._specialise(arguments))
    return runner(arguments)


def _is_option(optimiser: Any, text: Any) -> bool:
    """Whether a keyword `optimiser` is a path or an optimiser object, and no value for the text."""
    is_optimizer = (
        callable(optimiser) or isinstance(optimiser, list | tuple) or hasattr(optimiser, "get_path")
    )
    return is_optimizer and not re.search(r"\boptimiser\b", str(text))


def formula(text: str, names: tuple[str, ...], options: Any = None) -> Network:
    """The text of `contract` as a network with these parameters."""
    key = (formula, text, names, options)
    if (network := CACHE.get(key)) is None:
        source = source_of(text)
        try:
            legs, body = parse_formula(source)
        except Error as error:
            if re.fullmatch(r"[\w\s.,]*(,|->)[\w\s.,>-]*", text):
                error.notes = [
                    "these are subscripts for `tn.einsum`; here, write `[i; k] = a[i; j] * b[j; k]`"
                ]
            elif named := re.match(r"\s*(?:let\s+)?\w+\s*(\[[^][]*\]\s*)?=(?!=)", text):
                start = f"`{named[1].strip()} = …`" if named[1] else "the expression"
                error.notes = [f"the result needs no name: begin with {start}"]
            raise
        nowhere = Span(source, 0, 0)
        parameters = tuple(tree.Name(nowhere, name) for name in names)
        node = tree.NetworkDeclaration(
            Span(source, 0, len(source.text)), tree.Name(nowhere, "contract"), parameters, legs, body
        )
        network = CACHE.put(
            key,
            Network(node, Scope(source, Path(), Files(), is_formula=True), options),
            2000 + 200 * len(text),
        )
    return network


def module(source: "str | os.PathLike[str]", /, **names: Any) -> Module:
    """Load a program as a module, whose networks are Python functions. `print` and `save` do nothing here.

    Parameters
    ----------
    source
        Source text, or the `pathlib.Path` of a .tn or .tnc file.
    **names
        Values for the program's params and inputs. Any other keyword is a further name that the source may
        use, such as a tensor, a symmetry or a Python function.

    Returns
    -------
    Module
        Its attributes are the source's networks, spaces, tensors, numbers and imports.

    Examples
    --------
    >>> lib = tn.module('''
    ... symmetry Fibonacci
    ... param n = 1
    ... space V = {tau: n}
    ... tensor one : V <- V = identity
    ... network loop(x) = x[a; a]
    ... ''', n=2)
    >>> round(lib.loop(lib.one), 6)  # twice the golden ratio
    3.236068
    """
    return Module(read_program(source).execute(names))


def run(source: "str | os.PathLike[str]", /, **values: Any) -> dict[str, Any]:
    """Run a program, and return what it prints.

    Parameters
    ----------
    source
        Source text, or the `pathlib.Path` of a .tn or .tnc file.
    **values
        Values for the program's params and inputs, and Python functions that it calls. Such a function is
        called as a built-in solver is: an argument named `charge`, `total`, `front`, `back` or `channel` is
        read as a charge, `symmetry` is the file's unless it is given, and `checkpoint` is a path from the
        file's folder. The program may read the public attributes of its result, and call its methods.

    Returns
    -------
    dict
        The value of each printed expression, under its source text.

    Examples
    --------
    >>> tn.run("param n = 2\\nprint n^2", n=5)
    {'n^2': 25}
    >>> tn.run("print median([1, 5, 9])", median=np.median)
    {'median([1, 5, 9])': 5.0}
    """
    return read_program(source).run(values)


def read_program(source: "str | os.PathLike[str]") -> Script:
    try:
        return Script.read(source)
    except Error as error:
        if isinstance(source, str) and source.endswith((".tn", ".tnc")) and "\n" not in source:
            error.notes = [f"a string is source text; name a file as pathlib.Path({source!r})"]
        raise


def symmetry(spelling: "str | Symmetry") -> Symmetry:
    """Make a symmetry from its name, as it is written after `symmetry` in a program.

    Parameters
    ----------
    spelling
        Such as "Fibonacci", "Z(3)", "Fermion * U1" or 'Category(f="F.txt", r="R.txt")'. A symmetry is
        returned as it is.

    Returns
    -------
    Symmetry

    Examples
    --------
    >>> tn.Space(tn.symmetry("Fermion * U1"), {(0, 0): 1, (1, 1): 1})
    {(0, 0): 1, (1, 1): 1}
    """
    if isinstance(spelling, Symmetry):
        return spelling
    if not isinstance(spelling, str):
        raise Error(f'a symmetry is named by a string, such as "Z(3)", not by {type(spelling).__name__}')
    source = source_of(spelling)
    return evaluate_symmetry(
        Evaluator(Scope(source, Path(), Files()), StatementRun(Engine())), parse_value(source)
    )


def kron(first: Tensor, /, *others: Tensor) -> Tensor:
    """Set tensors side by side: their tensor product.

    Parameters
    ----------
    first, *others
        The tensors, from left to right.

    Returns
    -------
    Tensor
        It has all their outputs, and all their inputs, in that order.

    Examples
    --------
    >>> one = tn.Tensor.identity([tn.Space(tn.symmetry("SU2"), {"1/2": 1})])
    >>> tn.kron(one, one).shape
    (2, 2, 2, 2)
    """
    names = {f"t{k}": tensor for k, tensor in enumerate((first, *others), 1)}
    return contract(f"kron({', '.join(names)})", memory_limit=None, optimizer=None, **names)


def trace(t: Tensor) -> float | complex:
    """Join each output of a tensor to the input beneath it.

    Parameters
    ----------
    t
        A tensor whose outputs are its inputs.

    Returns
    -------
    float or complex
        Σ d_c tr(block c), where d_c is the quantum dimension of the charge c.

    Examples
    --------
    >>> tn.trace(tn.Tensor.identity([tn.Space(tn.symmetry("SU2"), {1: 1})]))
    3.0
    """
    return t.trace() if isinstance(t, Tensor) else contract("trace(t)", t=t)


def norm(t: Tensor) -> float:
    """Take the Frobenius norm: the square root of a tensor's inner product with itself.

    Parameters
    ----------
    t
        A tensor, a number or a list of numbers.

    Returns
    -------
    float
        The square root of Σ d_c |block c|², where d_c is the quantum dimension of the charge c.

    Examples
    --------
    >>> tn.norm(tn.Tensor.identity([tn.Space(tn.symmetry("SU2"), {"3/2": 1})]))
    2.0
    """
    return t.norm() if isinstance(t, Tensor) else contract("norm(t)", t=t)
