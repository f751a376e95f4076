"""Giving diagrams their values: by compiling and running them, or, in a check, by typing them alone."""

import cmath
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tndsl.cache import CACHE
from tndsl.errors import Error, Span
from tndsl.frontend.values import Placeholder, is_complex
from tndsl.ir.contraction import Contraction, Kind, Typing
from tndsl.ir.diagram import Diagram
from tndsl.ir.lowering import Lowered
from tndsl.symmetry.base import Braiding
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


def compile_anew(contraction: Contraction, typing: Typing, options: "Options | None") -> "Compiled":
    from tndsl.compiler import Options, compile_contraction

    return compile_contraction(contraction, typing, options or Options())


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
    """Contracts. To run stored plans, override `compile`."""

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
        return self._values(
            diagrams, Application(span, lowered.contraction, typing, lowered.names), contracted
        )

    def _values(
        self, diagrams: Sequence[Diagram], application: Application, operands: list[Any]
    ) -> list[Any]:
        if all(map(_is_combination, diagrams)):
            tensors = [_combination(diagram) for diagram in diagrams]
        else:
            tensors = self.compile(application).run(operands)
        values = [
            unwrapped(t if d.scale == 1 else t * d.scale) for t, d in zip(tensors, diagrams, strict=True)
        ]
        if not all(isinstance(value, Tensor) or cmath.isfinite(value) for value in values):
            raise Error("the value of this diagram is not finite")
        return values


class Survey(Engine):
    """Types each contraction and notes it, but computes nothing."""

    is_abstract = True

    def __init__(self) -> None:
        super().__init__()
        self.applications: dict[tuple[Contraction, Typing], Application] = {}

    def _values(
        self, diagrams: Sequence[Diagram], application: Application, operands: list[Any]
    ) -> list[Any]:
        terms = [term for result in application.contraction.results for term in result]
        if not all(map(_is_combination, diagrams)) and not any(cmath.isnan(t.coefficient) for t in terms):
            self.applications.setdefault((application.contraction, application.typing), application)
        typing = application.typing
        braids = any(f.kind in (Kind.OVER, Kind.UNDER, Kind.TWIST) for term in terms for f in term.factors)
        phases = typing.is_complex or any(term.coefficient.imag for term in terms)
        phases = phases or (braids and typing.symmetry.braiding is Braiding.ANYONIC)
        return [
            Placeholder(result, phases or isinstance(diagram.scale, complex))
            if sum(diagram.rank)
            else math.nan
            for diagram, result in zip(diagrams, typing.results, strict=True)
        ]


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
