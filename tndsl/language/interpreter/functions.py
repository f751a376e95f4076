"""The built-in functions. Solvers join them from the table in tndsl/library.py."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl import library
from tndsl.ir import wiring
from tndsl.language.interpreter import abstract, arithmetic, holes
from tndsl.language.interpreter.algebra import Algebra
from tndsl.language.interpreter.literals import TensorType
from tndsl.language.interpreter.values import UNKNOWN, Item, is_number, is_unknown, kind_of
from tndsl.support.errors import Error, Span
from tndsl.tensor import factorizations, spectral
from tndsl.tensor.functions import exp, inv
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.language.interpreter.evaluator import Evaluator


@dataclass(frozen=True)
class Function:
    name: str
    function: Callable[..., Any]
    abstract: Callable[..., Any] | None = None  # what a check calls in its place
    draws: bool = False  # takes the Algebra and unevaluated Items, and is inlined
    needs_place: bool = False  # takes the Evaluator and the call's span first
    gives_number: bool = False
    is_solver: bool = False  # a check never calls it

    _kind = "a function"

    def __repr__(self) -> str:
        return f"function {self.name}"


def find(name: str) -> Function | None:
    if name in library.FUNCTIONS and name not in _BUILT_IN:
        return Function(name, library.resolve(library.FUNCTIONS[name]), is_solver=True)
    return _BUILT_IN.get(name)


def names() -> list[str]:
    return [*_BUILT_IN, *library.FUNCTIONS]


def guarded(name: str, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Call Python with a user's values, which may be of any kind."""
    try:
        return function(*arguments, **keywords)
    except (TypeError, ValueError, AttributeError, LookupError, ArithmeticError, OSError) as error:
        kinds = [*map(kind_of, arguments), *(f"{word}: {kind_of(value)}" for word, value in keywords.items())]
        message = f"`{name}` failed: {str(error) or type(error).__name__}"
        raise Error(message, f"its arguments are {'; '.join(kinds)}") from error


def _trace(algebra: Algebra, t: Item) -> Any:
    return algebra.trace(t)


def _kron(algebra: Algebra, a: Item, /, *others: Item) -> Any:
    if not isinstance(a.value, list):
        return wiring.kron([algebra.diagram(item) for item in (a, *others)], algebra.settle)
    if is_unknown([item.value for item in (a, *others)]):
        return UNKNOWN
    for item in others:
        a = Item(arithmetic.combine_lists("kron", a, item), a.span)
    return a.value


def _inner(algebra: Algebra, a: Item, b: Item, /) -> Any:
    first = algebra.diagram(a)
    holes.fit(b.value, first.rank)
    second = algebra.diagram(b)
    if first.rank != second.rank:
        message = f"`{a.span.brief}` has {first.rank}, but `{b.span.brief}` has {second.rank}"
        raise Error(message, "an inner product takes two tensors of one type").at(a.span, b.span)
    pair = wiring.compose(
        [wiring.Written(first.adjoint(), a.span), wiring.Written(second, b.span)], algebra.settle
    )
    return algebra.trace(Item(pair, a.span.to(b.span)))


def _env(algebra: Algebra, closed: Item, x: Item, /, *others: Item) -> None:
    """Only its parameters are used: `env` rebinds names, which is the business of calls.py."""


def _of_number(name: str, function: Callable[[Any], Any]) -> Function:
    def applied(x: Any) -> Any:
        if not is_number(x):
            raise Error(f"`{name}` takes a number, and this is {kind_of(x)}")
        return arithmetic.calculate(function, x)

    return Function(name, applied, gives_number=True)


def _exp(x: Any) -> Any:
    if is_number(x):
        return arithmetic.calculate(arithmetic.elementary("exp"), x)
    return exp(x)


def _norm(t: Any) -> Any:
    if isinstance(t, Tensor):
        return t.norm()
    if is_number(t) or (isinstance(t, list) and all(map(is_number, t))):
        return arithmetic.calculate(lambda *entries: math.hypot(*map(abs, entries)), *np.ravel(t).tolist())
    raise Error(f"`norm` takes a tensor, and this is {kind_of(t)}")


def _len(values: Any) -> int:
    if not isinstance(values, list | tuple):
        raise Error(f"`len` takes a list, and this is {kind_of(values)}")
    return len(values)


def _block(t: Any, charge: Any) -> Any:
    if not isinstance(t, Tensor):
        raise Error(f"`block` takes a tensor, and this is {kind_of(t)}")
    return t.block(charge)


def _declared(evaluator: "Evaluator", name: str) -> TensorType:
    if evaluator.declared is None:
        raise Error(f"`{name}` needs a type", f"declare the tensor, as in `tensor t : V <- V = {name}…`")
    return evaluator.declared


def _filling(name: str, seeded: bool) -> Function:
    def plain(evaluator: "Evaluator", span: Span) -> Any:
        return _declared(evaluator, name).filled(name, evaluator.run.engine.is_abstract)

    def drawn(evaluator: "Evaluator", span: Span, seed: Any = None, complex: Any = False) -> Any:
        if not isinstance(complex, bool):
            raise Error(f"`complex` is true or false, and this is {kind_of(complex)}")
        if seed is not None and (type(seed) is not int or seed < 0):
            raise Error("a seed is a whole number that is not negative")
        return _declared(evaluator, name).filled(
            name, evaluator.run.engine.is_abstract, seed=seed, complex=complex
        )

    return Function(name, drawn if seeded else plain, needs_place=True)


def _dense(evaluator: "Evaluator", span: Span, matrix: Any) -> Any:
    return matrix if isinstance(matrix, Tensor) else _declared(evaluator, "dense").dense(matrix)


def _load(evaluator: "Evaluator", span: Span, path: Any) -> Any:
    from tndsl.storage import load

    if not isinstance(path, str):
        raise Error(f"`load` takes a file's name in quotes, and this is {kind_of(path)}")
    scope = evaluator.scope
    located = scope.path(path)
    if evaluator.run.engine.is_abstract and not scope.files.is_ready(located):
        return UNKNOWN  # the program may write it first
    value = load(scope.files.source(located))
    if isinstance(value, np.ndarray) and evaluator.declared:
        return evaluator.declared.dense(value)
    return value


_BUILT_IN = {
    function.name: function
    for function in (
        Function("trace", _trace, draws=True),
        Function("kron", _kron, draws=True),
        Function("inner", _inner, draws=True),
        Function("env", _env, draws=True),
        Function("norm", _norm, gives_number=True),
        Function("exp", _exp, abstract.exp),
        Function("inv", inv, abstract.inv),
        Function("svd", factorizations.svd, abstract.svd),
        Function("qr", factorizations.qr, abstract.across_bond),
        Function("lq", factorizations.lq, abstract.across_bond),
        Function("polar", factorizations.polar, abstract.polar),
        Function("eigh", spectral.eigh, abstract.eigensystem),
        Function("eig", spectral.eig, abstract.eigensystem),
        Function("eigenvalues", spectral.eigenvalues, is_solver=True),
        Function("entropy", spectral.entropy, lambda rho: math.nan, gives_number=True),
        Function("dim", spectral.dim, gives_number=True),
        Function("block", _block),
        Function("len", _len, gives_number=True),
        Function("dense", _dense, needs_place=True),
        Function("load", _load, needs_place=True),
        *(_filling(name, seeded=False) for name in ("identity", "zeros")),
        *(_filling(name, seeded=True) for name in ("random", "isometry")),
        *(_of_number(name, arithmetic.elementary(name)) for name in ("sqrt", "log", "sin", "cos", "tan")),
        _of_number("abs", abs),
        _of_number("real", lambda x: x.real),
        _of_number("imag", lambda x: x.imag),
    )
}
