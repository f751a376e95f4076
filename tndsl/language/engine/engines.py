"""Giving diagrams their values: by compiling and running them, or, in a check, by typing them alone."""

import cmath
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tndsl.ir.contraction import Contraction, Kind, Typing
from tndsl.ir.diagram import Diagram
from tndsl.ir.lowering import Lowered
from tndsl.language.engine.compilation import compiled, in_force
from tndsl.language.engine.invariants import Invariants, hoisted
from tndsl.language.engine.weights import (
    WeightedParts,
    Weights,
    all_finite,
    require_finite,
    split_weights,
    weighted_sums,
)
from tndsl.language.values.kinds import Placeholder, is_complex
from tndsl.support.errors import Error, Span
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Compiled, Options


class NeedsData(Exception):
    """A network that is being traced is no plain diagram: it needs entries, or something from outside."""


class Application(NamedTuple):
    """A contraction that a program asks for, and where it does."""

    span: Span
    contraction: Contraction
    typing: Typing
    names: Sequence[str]  # of the operands

    @property
    def text(self) -> str:
        return " ".join(self.span.text.split())

    def explained(self, compiled: "Compiled") -> str:
        """Its plan, under its place and its text."""
        return f"{self.span}: {self.text}\n{compiled.explain(self.names)}\n"


def unwrapped(tensor: Tensor) -> Any:
    """A tensor without legs is a number."""
    return tensor if tensor._signature.outputs or tensor._signature.inputs else tensor._data.item(0)


class Engine:
    """Contracts, with the plan that `compile` gives. Inside a bound network it has `invariants`."""

    is_abstract = False

    def __init__(self, options: "Options | None" = None, invariants: Invariants | None = None) -> None:
        self.options = options
        self.invariants = invariants

    def compile(self, application: Application) -> "Compiled":
        return compiled(application.contraction, application.typing, self.options)

    def require_abstract(self) -> None:
        """A value is wanted of a placeholder, which only a check can do without."""
        if not self.is_abstract:
            raise NeedsData

    def note_volatile(self) -> None:
        """A function is about to be called whose value may differ from call to call, such as `load`."""

    def note_fixed(self, values: Iterable[Any]) -> None:
        """A bound network with these fixed values is about to be inlined."""

    def adopted(self, value: Any) -> Any:
        """The value of an expression, as the language goes on with it."""
        return value

    def once(self, place: Hashable, inputs: Sequence[Any], compute: Callable[[], Any]) -> Any:
        """What `compute` makes of the inputs, remembered if they are fixed."""
        return compute() if self.invariants is None else self.invariants.once(place, inputs, compute)

    def evaluate(self, diagrams: Sequence[Diagram], span: Span, names: Mapping[str, Any]) -> list[Any]:
        """A tensor or a number for each diagram, all from one contraction."""
        operands: list[Any] = []
        plain, parts = split_weights(diagrams, every_number=True)
        lowered = Lowered(plain, operands)
        if any(isinstance(operand, Placeholder) for operand in operands):
            self.require_abstract()
        contracted = operands[: lowered.contracted]
        typing = lowered.typing([t._signature for t in operands], any(map(is_complex, contracted)), names)
        # The file's own name for a tensor says more than the parameter that it was passed for.
        known = {id(value): name for name, value in names.items()}
        labels = [known.get(id(t), name) for t, name in zip(contracted, lowered.names, strict=True)]
        application = Application(span, lowered.contraction, typing, labels)
        return self._values(diagrams, application, parts, contracted)

    def arrange(
        self, application: Application, parts: WeightedParts, weights: Weights
    ) -> tuple[Application, Weights]:
        """The contraction to compile, and the weights of its results."""
        if parts.is_undivided:
            return application, weights
        contraction, typing = application.contraction, application.typing
        if parts.fit(typing, in_force(self.options)):
            contraction, typing = parts.apart(contraction, typing)
        else:
            contraction, weights = parts.together(contraction, weights)
        return application._replace(contraction=contraction, typing=typing), weights

    def contract(
        self, application: Application, parts: WeightedParts, weights: Weights, operands: Sequence[Tensor]
    ) -> list[Tensor]:
        application, weights = self.arrange(application, parts, weights)
        if self.invariants is None or all(map(self.invariants.is_fixed, operands)):
            return weighted_sums(self.compile(application).run(operands), weights)
        contraction, typing = application.contraction, application.typing
        fixed = [t if self.invariants.is_fixed(t) else None for t in operands]
        rest, pieces = self.once(
            (hoisted, application.span, parts.counts),
            [contraction, typing, fixed],
            lambda: hoisted(contraction, typing, fixed, self.options),
        )
        available = [*operands, *pieces]
        program = compiled(rest.contraction, rest.typing, self.options)
        return weighted_sums(program.run([available[k] for k in rest.operands]), weights)

    def _values(
        self, diagrams: Sequence[Diagram], application: Application, parts: WeightedParts, operands: list[Any]
    ) -> list[Any]:
        if not all_finite(parts.weights):
            raise Error("a scalar factor of this diagram is not finite")

        def compute() -> list[Tensor]:
            if all(map(_is_combination, diagrams)):
                return [_combination(diagram) for diagram in diagrams]
            return self.contract(application, parts, parts.weights, operands)

        place = (application.span, application.contraction, parts.counts)
        inputs = [application.typing, parts.weights, operands]
        return [unwrapped(tensor) for tensor in self.once(place, inputs, compute)]


class Survey(Engine):
    """Types each contraction and notes it, but contracts nothing.

    With a `planner` it compiles them too. Only then does it know for certain which results are complex, as
    F and R symbols can make them, and so lists exactly the contractions that a run will ask for.
    """

    is_abstract = True

    def __init__(self, planner: Engine | None = None) -> None:
        super().__init__(None if planner is None else planner.options)
        self._planner = planner
        self.applications: dict[tuple[Contraction, Typing], Application] = {}

    def _values(
        self, diagrams: Sequence[Diagram], application: Application, parts: WeightedParts, operands: list[Any]
    ) -> list[Any]:
        results, any_complex = application.typing.results, application.typing.is_complex
        is_plannable = all_finite(parts.weights) or parts.fit(application.typing, self.options)
        if is_plannable and not all(map(_is_combination, diagrams)):
            application, _ = self.arrange(application, parts, parts.weights)
            self.applications.setdefault((application.contraction, application.typing), application)
            if self._planner:
                any_complex = self._planner.compile(application).is_complex
        values: list[Any] = []
        for result, weights in zip(results, parts.weights, strict=True):
            tensor = Placeholder(result, any_complex or any(isinstance(w, complex) for w in weights))
            if result.outputs or result.inputs:
                values.append(tensor)
            else:
                values.append(cmath.nanj if tensor.is_complex else math.nan)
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
    with np.errstate(all="ignore"):
        for product in diagram.products:
            vertex = product.vertices[0]
            term = vertex.operand.adjoint() if vertex.adjoint else vertex.operand
            term = term if product.coefficient == 1 else term * product.coefficient
            total = term if total is None else total + term
        assert total is not None
        if diagram.scale != 1 or isinstance(diagram.scale, complex):  # `(1 + 0i) * t` makes t complex
            total = total * diagram.scale
    require_finite(total)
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
