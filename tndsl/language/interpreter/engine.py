"""Giving diagrams their values: by compiling and running them, or, in a check, by typing them alone."""

import cmath
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.ir.contraction import Contraction, Kind, Typing
from tndsl.ir.diagram import Diagram
from tndsl.ir.lowering import Lowered
from tndsl.language.interpreter.values import Placeholder, is_complex
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error, Span
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Compiled, Options


class NeedsData(Exception):
    """A network that is being traced asks for the entries of an argument, so it is no plain diagram."""


@dataclass(frozen=True)
class Application:
    """A contraction that a program asks for, and where it does."""

    span: Span
    contraction: Contraction
    typing: Typing
    names: Sequence[str]  # of the operands

    @property
    def text(self) -> str:
        return " ".join(self.span.text.split())


_defaults: "list[Options | None]" = [None]


@contextmanager
def default_options(options: "Options | None") -> Iterator[None]:
    """Plan with these wherever none are given, in the whole process: the way to reach a solver's networks."""
    if options is None:
        yield
        return
    _defaults.append(options)
    CACHE.clear()
    try:
        yield
    finally:
        _defaults.pop()
        CACHE.clear()


def compile_anew(contraction: Contraction, typing: Typing, options: "Options | None") -> "Compiled":
    from tndsl.compiler import Options, compile_contraction

    return compile_contraction(contraction, typing, options or _defaults[-1] or Options())


def compiled(contraction: Contraction, typing: Typing, options: "Options | None") -> "Compiled":
    key = (compiled, contraction, typing, options)
    if (found := CACHE.get(key)) is None:
        found = compile_anew(contraction, typing, options)
        CACHE.put(key, found, found.nbytes)
    return found


def unwrapped(tensor: Tensor) -> Any:
    """A tensor without legs is a number."""
    return tensor if tensor._signature.outputs or tensor._signature.inputs else tensor._data.item(0)


class Engine:
    """Contracts, with the plan that `compile` gives."""

    is_abstract = False

    def __init__(self, options: "Options | None" = None) -> None:
        self.options = options

    def compile(self, application: Application) -> "Compiled":
        return compiled(application.contraction, application.typing, self.options)

    def require_abstract(self) -> None:
        """A value is wanted of a placeholder, which only a check can do without."""
        if not self.is_abstract:
            raise NeedsData

    def evaluate(self, diagrams: Sequence[Diagram], span: Span, names: Mapping[str, Any]) -> list[Any]:
        """A tensor or a number for each diagram, all from one contraction."""
        operands: list[Any] = []
        lowered = Lowered([Diagram(d.rank, d.products, 1, d.tangle) for d in diagrams], operands)
        if any(isinstance(operand, Placeholder) for operand in operands):
            self.require_abstract()
        contracted = operands[: lowered.contracted]
        typing = lowered.typing([t._signature for t in operands], any(map(is_complex, contracted)), names)
        # The file's own name for a tensor says more than the parameter that it was passed for.
        known = {id(value): name for name, value in names.items()}
        labels = [known.get(id(t), name) for t, name in zip(contracted, lowered.names, strict=True)]
        return self._values(diagrams, Application(span, lowered.contraction, typing, labels), contracted)

    def _values(
        self, diagrams: Sequence[Diagram], application: Application, operands: list[Any]
    ) -> list[Any]:
        if not all(diagram.is_finite for diagram in diagrams):
            raise Error("a scalar factor of this diagram is not finite")
        with np.errstate(all="ignore"):
            if all(map(_is_combination, diagrams)):
                tensors = [_combination(diagram) for diagram in diagrams]
            else:
                tensors = self.compile(application).run(operands)
            tensors = [t if d.scale == 1 else t * d.scale for t, d in zip(tensors, diagrams, strict=True)]
        if not all(np.isfinite(tensor._data).all() for tensor in tensors):
            note = "scalar factors are applied last; `let` normalises a tensor before it is used"
            raise Error("the value of this diagram is not finite", note)
        return [unwrapped(tensor) for tensor in tensors]


class Survey(Engine):
    """Types each contraction and notes it, but contracts nothing.

    With a `planner` it compiles them too. Only then does it know for certain which results are complex, as
    F and R symbols can make them, and so lists exactly the contractions that a run will ask for.
    """

    is_abstract = True

    def __init__(self, planner: Engine | None = None) -> None:
        super().__init__()
        self._planner = planner
        self.applications: dict[tuple[Contraction, Typing], Application] = {}

    def _values(
        self, diagrams: Sequence[Diagram], application: Application, operands: list[Any]
    ) -> list[Any]:
        typing = application.typing
        coefficients = [product.coefficient for diagram in diagrams for product in diagram.products]
        any_complex = typing.is_complex or any(isinstance(c, complex) for c in coefficients)
        if not all(map(_is_combination, diagrams)) and all(map(cmath.isfinite, coefficients)):
            self.applications.setdefault((application.contraction, typing), application)
            if self._planner:
                any_complex = self._planner.compile(application).program.coefficients.dtype.kind == "c"
        values: list[Any] = []
        for diagram, result in zip(diagrams, typing.results, strict=True):
            tensor = Placeholder(result, any_complex or isinstance(diagram.scale, complex))
            values.append(tensor if sum(diagram.rank) else cmath.nanj if tensor.is_complex else math.nan)
        return values


def _is_combination(diagram: Diagram) -> bool:
    """Whether it only adds whole tensors, which takes no plan."""
    legs = tuple(range(sum(diagram.rank)))
    return all(
        len(product.vertices) == 1
        and (vertex := product.vertices[0]).kind is Kind.TENSOR
        and vertex.rank == diagram.rank
        and vertex.wires == legs
        for product in diagram.products
    )


def _combination(diagram: Diagram) -> Tensor:
    total = None
    for product in diagram.products:
        vertex = product.vertices[0]
        term = vertex.operand.adjoint() if vertex.adjoint else vertex.operand
        term = term if product.coefficient == 1 else term * product.coefficient
        total = term if total is None else total + term
    assert total is not None
    return total


def leaves(value: Any) -> Iterator[Any]:
    """What nested tuples hold."""
    if type(value) is tuple:
        for item in value:
            yield from leaves(item)
    else:
        yield value


def map_leaves(function: Callable[[Any], Any], value: Any) -> Any:
    return tuple([map_leaves(function, item) for item in value]) if type(value) is tuple else function(value)
