"""The built-in functions. Solvers join them from the table in tndsl/library.py."""

import math
from collections.abc import Callable, Sized
from functools import wraps
from typing import Any

import numpy as np

from tndsl import library
from tndsl.ir import wiring
from tndsl.language.interpreter import abstract, holes
from tndsl.language.interpreter.algebra import Algebra
from tndsl.language.interpreter.context import Context
from tndsl.language.interpreter.literals import TensorType
from tndsl.language.interpreter.scope import Definition
from tndsl.language.values import arithmetic
from tndsl.language.values.callables import Function
from tndsl.language.values.kinds import (
    UNKNOWN,
    Item,
    Placeholder,
    is_number,
    is_result,
    is_unknown,
    kind_of,
)
from tndsl.support.errors import Error, Span
from tndsl.tensor import factorizations, spectral
from tndsl.tensor import functions as of_tensors
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

# These import SciPy, and so are looked up when they are used.
_KRYLOV = {
    "eigs": ("tndsl.linalg.eigensolver:eigs", abstract.eigs),
    "solve": ("tndsl.linalg.linear_system:solve", abstract.solve),
    "evolve": ("tndsl.linalg.exponential:evolve", abstract.evolve),
}


def find(name: str) -> Function | None:
    if name in _KRYLOV:
        home, in_a_check = _KRYLOV[name]
        return Function(name, _taking_networks(name, library.resolve(home)), in_a_check, is_solver=True)
    if name in library.FUNCTIONS and name not in _BUILT_IN:
        return Function(name, library.resolve(library.FUNCTIONS[name]), is_solver=True)
    return _BUILT_IN.get(name)


def _taking_networks(name: str, solver: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(solver)
    def checked(f: Any, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(f, Definition) and len(f._parameters) != 1:
            raise abstract.not_a_map(name, f)
        return solver(f, *arguments, **keywords)

    return checked


def names() -> list[str]:
    return [*_BUILT_IN, *_KRYLOV, *library.FUNCTIONS]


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
    """Only its parameters are used: `env` rebinds names, which is the business of environments.py."""


def _of_number(name: str, function: Callable[[Any], Any]) -> Function:
    def applied(x: Any) -> Any:
        if not is_number(x):
            notes = [f"for a tensor, write `t.{name}`"] if name in ("real", "imag") else []
            raise Error(f"`{name}` takes a number, and this is {kind_of(x)}", *notes)
        return arithmetic.calculate(function, x)

    return Function(name, applied, gives_number=True, takes_formulas=True)


def _of_number_or_operator(name: str) -> Function:
    of_number, of_operator = arithmetic.elementary(name), getattr(of_tensors, name)

    def applied(x: Any) -> Any:
        if isinstance(x, Tensor):
            return of_operator(x)
        if not is_number(x):
            raise Error(f"`{name}` takes a number or a tensor, and this is {kind_of(x)}")
        return arithmetic.calculate(of_number, x)

    def in_a_check(x: Any) -> Any:
        return abstract.matrix_function(name, x) if isinstance(x, Tensor | Placeholder) else applied(x)

    return Function(name, applied, in_a_check, takes_formulas=True)


def _fused(context: Context, span: Span, *spaces: Any) -> Space:
    return fused(*spaces) if spaces else fused(symmetry=context.scope.require_symmetry())


def _norm(t: Any) -> Any:
    if isinstance(t, Tensor):
        return t.norm()
    if is_number(t) or (isinstance(t, list) and all(map(is_number, t))):
        return arithmetic.calculate(lambda *entries: math.hypot(*map(abs, entries)), *np.ravel(t).tolist())
    kind = "a matrix without legs" if isinstance(t, list) and t and isinstance(t[0], list) else kind_of(t)
    raise Error(f"`norm` takes a tensor or a vector, and this is {kind}")


def _len(values: Any) -> int:
    if not (isinstance(values, list | tuple | dict) or (is_result(values) and isinstance(values, Sized))):
        raise Error(f"`len` takes a list, and this is {kind_of(values)}")
    return len(values)


def _block(t: Any, charge: Any) -> Any:
    if not isinstance(t, Tensor):
        raise Error(f"`block` takes a tensor, and this is {kind_of(t)}")
    return t.block(charge)


def _declared(context: Context, name: str) -> TensorType:
    if context.declared is None:
        example = name if name in ("identity", "zeros") else f"{name}(…)"
        raise Error(f"`{name}` needs a type", f"declare the tensor, as in `tensor t : V <- V = {example}`")
    return context.declared


def _filling(name: str, seeded: bool) -> Function:
    def plain(context: Context, span: Span) -> Any:
        return _declared(context, name).filled(name, context.run.engine.is_abstract)

    def drawn(context: Context, span: Span, seed: Any = None, complex: Any = False) -> Any:
        if not isinstance(complex, bool):
            raise Error(f"`complex` is true or false, and this is {kind_of(complex)}")
        if seed is not None and (type(seed) is not int or seed < 0):
            raise Error("a seed is a whole number that is not negative")
        if seed is None:
            seed = context.scope.seeds.getrandbits(128)
        return _declared(context, name).filled(
            name, context.run.engine.is_abstract, seed=seed, complex=complex
        )

    return Function(name, drawn if seeded else plain, needs_place=True)


def _dense(context: Context, span: Span, matrix: Any) -> Any:
    return matrix if isinstance(matrix, Tensor) else _declared(context, "dense").dense(matrix)


def _load(context: Context, span: Span, path: Any) -> Any:
    from tndsl.storage import load

    if not isinstance(path, str):
        raise Error(f"`load` takes a file's name in quotes, and this is {kind_of(path)}")
    scope = context.scope
    located = scope.path(path)
    if context.run.engine.is_abstract and not scope.files.is_ready(located):
        return UNKNOWN  # the program may write it first
    value = load(scope.files.source(located))
    if isinstance(value, np.ndarray) and context.declared:
        return context.declared.dense(value)
    return value


_BUILT_IN = {
    function.name: function
    for function in (
        Function("trace", _trace, draws=True),
        Function("kron", _kron, draws=True),
        Function("inner", _inner, draws=True),
        Function("env", _env, draws=True),
        Function("norm", _norm, gives_number=True),
        *map(_of_number_or_operator, ("exp", "log", "sqrt")),
        Function("inv", of_tensors.inv, abstract.inv),
        Function("pinv", of_tensors.pinv, abstract.pinv),
        Function("null_space", factorizations.null_space, abstract.null_space),
        Function("fused", _fused, needs_place=True),
        Function("svd", factorizations.svd, abstract.svd),
        Function("qr", factorizations.qr, abstract.across_bond),
        Function("lq", factorizations.lq, abstract.across_bond),
        Function("polar", factorizations.polar, abstract.polar),
        Function("eigh", spectral.eigh, abstract.eigh),
        Function("eig", spectral.eig, abstract.eig),
        Function("eigenvalues", spectral.eigenvalues, is_solver=True),
        Function("entropy", spectral.entropy, lambda rho: math.nan, gives_number=True),
        Function("dim", spectral.dim, gives_number=True),
        Function("block", _block),
        Function("len", _len, gives_number=True),
        Function("dense", _dense, needs_place=True),
        Function("load", _load, needs_place=True, is_volatile=True),
        *(_filling(name, seeded=False) for name in ("identity", "zeros")),
        *(_filling(name, seeded=True) for name in ("random", "isometry")),
        *(_of_number(name, arithmetic.elementary(name)) for name in ("sin", "cos", "tan")),
        _of_number("abs", abs),
        _of_number("real", arithmetic.real),
        _of_number("imag", arithmetic.imag),
    )
}
