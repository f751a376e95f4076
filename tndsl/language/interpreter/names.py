"""The names that every program knows, and what to say of one that it does not."""

import math
from collections.abc import Iterable
from functools import cache

from tndsl.ir import wiring
from tndsl.language.interpreter import built_ins
from tndsl.language.interpreter.scope import Definition, Scope
from tndsl.language.values.callables import Function, installed_names
from tndsl.support.errors import Error, did_you_mean
from tndsl.support.resources import resource
from tndsl.symmetry.base import Symmetry
from tndsl.symmetry.spelling import CONSTRUCTORS

CONSTANTS = {"pi": math.pi, "π": math.pi, "true": True, "false": False}

# What people who come from NumPy, Julia, MATLAB or a blackboard write, and how it is written here.
_HABITS = {
    "tr Tr": "did you mean `trace`?",
    "i j I im": "the imaginary unit is written `1i`, and the identity `id`",
    "conj": "`t'` is the adjoint of a tensor and `z'` the conjugate of a number; "
    "for bosons, `t.conj()` conjugates a tensor and keeps the order of its legs",
    "adjoint adj dag dagger": "the adjoint is written `t'`",
    "transpose permute permutedims": "legs are rearranged by their indices: `let r[b; a] = t[a; b]`",
    "dual": "the dual of a space is written `V'`",
    "eye Id": "the identity is `id`, or `identity` in a `tensor` statement",
    "dot matmul": "`a @ b` composes two tensors, and `inner(a, b)` is their inner product",
    "einsum contract ncon tensordot": "a diagram is written with indices: `let c[i; k] = a[i; j] * b[j; k]`",
    "otimes outer": "`kron(a, b)` sets tensors side by side",
    "expm": "did you mean `exp`?",
    "logm ln": "did you mean `log`?",
    "sqrtm": "did you mean `sqrt`?",
    "pow power": "a power is written `x^p`",
    "eigvals eigvalsh": "did you mean `eigenvalues`?",
    "e": "Euler's number is `exp(1)`",
    "None nothing null": "to give no value, leave the argument out",
    "length": "did you mean `len`?",
    "embed": "it is a method: `t.embed(outputs, inputs)`",
    "shape size": "`t.shape` lists the dimensions of a tensor's legs",
    "np numpy tn": "a program cannot reach Python's modules; functions are called by their bare names",
}


@cache
def standard_modules() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in resource("stdlib").glob("*.tn")))


def built_in_names(symmetry: Symmetry | None) -> list[str]:
    charges = () if symmetry is None else symmetry.named_charges
    return [*wiring.BUILT_IN_FACTORS, *CONSTANTS, *built_ins.names(), *charges]


def undefined(name: str, scope: Scope, known: Iterable[str], is_called: bool = False) -> Error:
    """`known` are the user's own names. Only what can be called is suggested for a name that `is_called`."""
    if is_called:
        own = [other for other in known if isinstance(scope.names.get(other), Definition | Function | None)]
        notes = did_you_mean(name, [*built_ins.names(), *installed_names(), *own])
        notes = notes or (f"a Python function is handed in as `tn.run(source, {name}=function)`",)
    else:
        notes = did_you_mean(name, [*built_in_names(scope.symmetry), *known])
    habit = next((note for words, note in _HABITS.items() if name in words.split()), None)
    if scope.is_formula and not is_called and not (habit and len(name) > 1):
        notes = (*notes, f"give it as a keyword: tn.contract(text, {name}=…)")
    elif name in standard_modules() and not scope.is_formula:
        notes = (f"add `import {name}` above",)
    elif name in CONSTRUCTORS and not scope.is_formula:
        notes = (f"a symmetry is named by the statement `symmetry {name}`",)
    elif habit and (is_called or len(name) > 1 or not notes):
        notes = (habit,)
    return Error(f"`{name}` is not defined", *notes)
