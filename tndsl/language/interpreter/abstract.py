"""What a check knows of a function of a tensor: the type of its value, unless the entries decide that."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tndsl.language.interpreter.scope import Definition
from tndsl.language.values.callables import Function
from tndsl.language.values.kinds import UNKNOWN, Placeholder, is_complex, kind_of
from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding
from tndsl.tensor.fillings import require_square_blocks
from tndsl.tensor.mismatch import require_operator, require_same_type
from tndsl.tensor.signature import Signature, checked_signature, signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_ACTIONS = {"exp": "take the exponential", "log": "take the logarithm", "sqrt": "take the square root"}


class AbstractSVD(NamedTuple):
    """Stands for the result of `svd`."""

    u: Any
    s: Any
    v: Any

    @property
    def error(self) -> float:
        return math.nan

    @property
    def discarded_weight(self) -> float:
        return math.nan


class AbstractEigensystem(NamedTuple):
    """Stands for the result of `eigh`."""

    d: Any
    v: Any

    @property
    def error(self) -> float:
        return math.nan

    @property
    def discarded_weight(self) -> float:
        return math.nan


def _type(t: Any) -> Signature:
    if not isinstance(t, Tensor | Placeholder):
        raise Error(f"this function takes a tensor, and is given {kind_of(t)}")
    return t._signature


def _map(t: Any, outputs: tuple[Space, ...], inputs: tuple[Space, ...], real: bool = False) -> Placeholder:
    return Placeholder(signature(t._signature.symmetry, outputs, inputs), is_complex(t) and not real)


def _bond(t: Any) -> tuple[Space]:
    made = _type(t)
    return (
        Space._of(made.symmetry, {a: min(block.rows, block.columns) for a, block in made.blocks.items()}),
    )


def matrix_function(name: str, t: Any) -> Any:
    """`exp`, `log` or `sqrt`."""
    made = _type(t)
    require_operator(_ACTIONS[name], made)
    return _map(t, made.outputs, made.inputs) if made.outputs else math.nan


def inv(t: Any) -> Placeholder:
    require_square_blocks("the tensor has no inverse", _type(t))
    return adjoint(t)


def pinv(t: Any, cutoff: Any = None) -> Placeholder:
    return adjoint(t)


def null_space(t: Any, cutoff: Any = None) -> Any:
    """The entries decide the new leg."""
    _type(t)
    return UNKNOWN


def across_bond(t: Any) -> tuple[Placeholder, Placeholder]:
    bond = _bond(t)
    return _map(t, t._signature.outputs, bond), _map(t, bond, t._signature.inputs)


def svd(t: Any, *bounds: Any, **keywords: Any) -> AbstractSVD:
    u, v = across_bond(t)
    if bounds or keywords:
        return AbstractSVD(UNKNOWN, UNKNOWN, UNKNOWN)
    return AbstractSVD(u, _map(t, _bond(t), _bond(t), real=True), v)


def polar(t: Any) -> tuple[Placeholder, Placeholder]:
    made = _type(t)
    return _map(t, made.outputs, made.inputs), _map(t, made.inputs, made.inputs)


def eig(t: Any) -> tuple[Placeholder, Placeholder]:
    require_operator("find the eigenvalues", _type(t))
    return _map(t, _bond(t), _bond(t), real=True), _map(t, t._signature.outputs, _bond(t))


def eigh(t: Any, *bounds: Any, **keywords: Any) -> AbstractEigensystem:
    d, v = eig(t)
    return AbstractEigensystem(UNKNOWN, UNKNOWN) if bounds or keywords else AbstractEigensystem(d, v)


def eigs(f: Any, start: Any, *options: Any, **keywords: Any) -> Any:
    _require_map("eigs", f, start)
    return UNKNOWN, UNKNOWN


def solve(f: Any, b: Any, *options: Any, **keywords: Any) -> Placeholder:
    return _require_map("solve", f, b)


def evolve(f: Any, x: Any, time: Any, **keywords: Any) -> Placeholder:
    image = _require_map("evolve", f, x)
    return Placeholder(image._signature, image.is_complex or isinstance(time, complex))


def _require_map(solver: str, f: Any, x: Any) -> Placeholder:
    """The type of f(x), which must be that of x."""
    made = _type(x)
    image: Any
    if isinstance(f, Tensor | Placeholder):
        require_operator(f"use {solver}", f._signature)
        image = Placeholder(signature(made.symmetry, f._signature.outputs, made.inputs), is_complex(f))
    elif isinstance(f, Definition):
        if len(f._parameters) != 1:
            raise not_a_map(solver, f)
        image = f._type_of_call([Placeholder(made, is_complex(x))])
    elif callable(f):
        image = UNKNOWN
    else:
        raise Error(f"`{solver}` takes a network or a tensor first, and this is {kind_of(f)}")
    if image is UNKNOWN:
        return Placeholder(made, is_complex(x))
    if not isinstance(image, Tensor | Placeholder):
        raise Error(f"the network given to `{solver}` must give a tensor, and it gives {kind_of(image)}")
    require_same_type(f"use {solver}, since the map changes the legs", made, image._signature)
    return Placeholder(made, is_complex(x) or is_complex(image))


def not_a_map(solver: str, network: Definition) -> Error:
    name, parameters = network._node.name.name, network._parameters
    message = f"`{solver}` takes a network of one parameter, and `{name}` has {len(parameters)}"
    others = ", ".join(f"{parameter}=…" for parameter in parameters[:-1])
    return Error(message, f"fix the others first, as in `{name}.bind({others})`")


def attribute(t: Placeholder, name: str) -> Any:
    """Of a tensor whose entries are not known."""
    made = t._signature
    if name in ("outputs", "inputs", "symmetry", "size"):
        return getattr(made, name)
    if name == "shape":
        return Tensor(made, np.empty(0)).shape
    if name in ("real", "imag"):
        return Placeholder(made)
    if name in _METHODS:
        method = partial(_METHODS[name], t)
        return Function(name, method, method)
    return UNKNOWN


def adjoint(t: Any) -> Placeholder:
    return Placeholder(_type(t).adjoint, is_complex(t))


def _conj(t: Placeholder) -> Any:
    made = t._signature
    if made.symmetry.braiding is not Braiding.BOSONIC:
        return Tensor(made, np.empty(0)).conj()  # which refuses, and says why
    return _map(t, tuple(leg.dual for leg in made.outputs), tuple(leg.dual for leg in made.inputs))


def _embed(t: Placeholder, outputs: Any, inputs: Any, at_end: Any = False) -> Placeholder:
    return Placeholder(checked_signature(outputs, inputs, t._signature.symmetry), t.is_complex)


_METHODS: dict[str, Callable[..., Any]] = {"adjoint": adjoint, "conj": _conj, "embed": _embed}
