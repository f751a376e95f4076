"""Networks as Python functions.

A call looks up one entry by its arguments' types and runs it. Behind that entry lie two slower steps. The
body is traced once per rank of the arguments, with placeholders for them; and the traced contraction is
typed and compiled once per set of spaces. A body that needs an argument's entries, for `norm` or `svd`
say, cannot be traced, and is interpreted at every call.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from tndsl import library
from tndsl.ir.lowering import Lowered
from tndsl.language.interpreter import calls
from tndsl.language.interpreter.engine import Engine, NeedsData, compile_anew, leaves, map_leaves, unwrapped
from tndsl.language.interpreter.evaluator import Evaluator
from tndsl.language.interpreter.options import make_options
from tndsl.language.interpreter.scope import Definition, Module, Run, Scope
from tndsl.language.interpreter.values import Drawable, Item, Number, Placeholder, from_python, is_complex
from tndsl.language.syntax import tree
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error, counted, did_you_mean
from tndsl.support.limits import exhaustion_refused
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Compiled, Options

Runner = Callable[[Sequence[Any]], Any]  # from a network's arguments to its value


@dataclass(frozen=True)
class _Trace:
    lowered: Lowered
    operands: tuple[int | Tensor, ...]  # the position of an argument, or a tensor of the file's
    shape: Any  # the nested tuples of the value, with `...` for each result


class Network(Definition):
    """A network of a module. Call it with tensors; it is compiled at the first call and then cached."""

    def __init__(self, node: tree.Network, scope: Scope, options: "Options | None" = None) -> None:
        super().__init__(node, scope)
        self._options = options

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        if keywords:
            arguments = self._in_order(arguments, keywords)
        key = [self._token]
        for argument in arguments:
            try:
                key += argument._signature, argument._data.itemsize
            except AttributeError:
                key.append(constant_key(argument))
        runner = CACHE.get(entry := tuple(key))
        if runner is None:
            runner = CACHE.put(entry, *self._specialise(arguments))
        return runner(arguments)

    def plan(self, /, *arguments: Any, **keywords: Any) -> Any:
        """The plan for these arguments. It prints as a table, and has `flops` and `peak_bytes`."""
        arguments = self._in_order(arguments, keywords)
        with exhaustion_refused():
            if (trace := self._trace(arguments)) is None:
                raise Error(
                    f"`{self._node.name.name}` is not a single diagram, so it has no single plan",
                    "it needs the value of a part of itself; ask for the plans of the networks that it calls",
                ).at(self._node.name.span)
            sources = zip(trace.operands, trace.lowered.names, strict=False)
            names = [self._parameters[k] if isinstance(k, int) else name for k, name in sources]
            return self._compile(trace, arguments).explain(names)

    def with_options(self, memory_limit: int | str | None = None, optimizer: str | None = None) -> "Network":
        """The same network, planned within `memory_limit` (bytes, or "2GB") or by an opt_einsum optimiser."""
        return self._with(make_options(memory_limit, optimizer))

    def _repr_svg_(self) -> str | None:
        """The picture that a notebook shows. Without one it shows the source."""
        try:
            return library.resolve(library.PICTURE)(self, self._callers())
        except Error:
            return None

    def _callers(self) -> Sequence[Scope]:
        """The sources whose calls tell a picture the legs of the arguments."""
        return [self._scope]

    def _with(self, options: "Options | None") -> "Network":
        return Network(self._node, self._scope, options)

    def __reduce__(self) -> tuple[Any, ...]:
        return _member, (Module(self._scope), self._node.name.name, self._options)

    def _in_order(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[Any, ...]:
        name, rest = self._node.name.name, self._parameters[len(arguments) :]
        usage = f"it is called as `{name}({', '.join(self._parameters)})`"
        for word in keywords:
            if word not in rest:
                fault = (
                    f"is given `{word}` twice" if word in self._parameters else f"has no parameter `{word}`"
                )
                raise Error(f"`{name}` {fault}", *did_you_mean(word, rest), usage).at(self._node.name.span)
        if (given := len(arguments) + len(keywords)) != len(self._parameters):
            message = f"`{name}` takes {counted(len(self._parameters), 'argument')}, but is given {given}"
            raise Error(message, usage).at(self._node.name.span)
        return arguments + tuple(keywords[word] for word in rest)

    def _specialise(self, arguments: tuple[Any, ...]) -> tuple[Runner, int]:
        """What serves every call with arguments of these types, and its size in bytes."""
        if len(arguments) != len(self._parameters):
            self._in_order(arguments, {})
        with exhaustion_refused():
            if (trace := self._trace(arguments)) is None:
                return self._interpret, 0
            compiled = self._compile(trace, arguments)
        return _runner(compiled, trace, len(arguments)), compiled.nbytes + 1000

    def _compile(self, trace: _Trace, arguments: tuple[Any, ...]) -> "Compiled":
        operands = [arguments[k] if isinstance(k, int) else k for k in trace.operands]
        any_complex = any(map(is_complex, operands[: trace.lowered.contracted]))
        try:
            typing = trace.lowered.typing([t._signature for t in operands], any_complex, self._scope.names)
            return compile_anew(trace.lowered.contraction, typing, self._options)
        except Error as error:
            raise error.at(self._node.body.span) from None

    def _trace(self, arguments: tuple[Any, ...]) -> _Trace | None:
        ranks = [
            (len(a._signature.outputs), len(a._signature.inputs))
            if isinstance(a, Tensor)
            else constant_key(a)
            for a in arguments
        ]
        key = (_Trace, self._token, *ranks)
        if (trace := CACHE.get(key)) is None:
            trace = _OPAQUE not in ranks and self._trace_anew(arguments)
            CACHE.put(key, trace, _size(trace) if trace else 0)
        return trace or None

    def _trace_anew(self, arguments: tuple[Any, ...]) -> "_Trace | bool":
        stand_ins = [Placeholder(a._signature) if isinstance(a, Tensor) else a for a in arguments]
        try:
            evaluator, item = self._draw(stand_ins)
            values = list(leaves(item.value))
            if not values or not all(isinstance(value, Drawable) for value in values):
                return False
            operands: list[Any] = []
            diagrams = [evaluator.algebra.diagram(Item(value, item.span)) for value in values]
            if not all(diagram.is_finite for diagram in diagrams):
                return False
            lowered = Lowered(diagrams, operands)
        except NeedsData:
            return False
        except Error as error:
            error.at(self._node.body.span)
            raise
        positions = {id(value): k for k, value in enumerate(stand_ins) if isinstance(value, Placeholder)}
        shape = map_leaves(lambda leaf: ..., item.value)
        return _Trace(lowered, tuple(positions.get(id(operand), operand) for operand in operands), shape)

    def _draw(self, arguments: Sequence[Any]) -> tuple[Evaluator, Item]:
        evaluator = Evaluator(self._scope, Run(Engine(self._options)))
        values = dict(zip(self._parameters, map(from_python, arguments), strict=True))
        return evaluator, Item(calls.inline(evaluator, self, values, None), self._node.body.span)

    def _interpret(self, arguments: Sequence[Any]) -> Any:
        with exhaustion_refused():
            evaluator, item = self._draw(arguments)
            return evaluator.algebra.force(item)


def _member(module: Module, name: str, options: "Options | None") -> Network:
    network = getattr(module, name)
    return network if options is None else network._with(options)


def _size(trace: Any) -> int:
    return trace.lowered.nbytes + sum(t._data.nbytes for t in trace.operands if isinstance(t, Tensor))


def _runner(compiled: "Compiled", trace: _Trace, count: int) -> Runner:
    """Closures without a branch, since this is all that a cached call does."""
    run, sources, shape = compiled.run, trace.operands[: trace.lowered.contracted], trace.shape
    constants = tuple(source for source in sources if isinstance(source, Tensor))
    appended = iter(range(count, count + len(constants)))
    positions = [source if isinstance(source, int) else next(appended) for source in sources]
    pick: Callable[[Any], Any]
    if constants or len(positions) < 2:
        pick = lambda arguments: [(*arguments, *constants)[k] for k in positions]  # noqa: E731
    else:
        pick = itemgetter(*positions)
    if shape is ...:
        if trace.lowered.contraction.results[0][0].outputs or trace.lowered.contraction.results[0][0].inputs:
            return lambda arguments: run(pick(arguments))[0]
        return lambda arguments: run(pick(arguments))[0]._data.item(0)

    def several(arguments: Sequence[Any]) -> Any:
        results = iter(run(pick(arguments)))
        return map_leaves(lambda leaf: unwrapped(next(results)), shape)

    return several


_OPAQUE = ("opaque",)


def constant_key(value: Any) -> Any:
    """An argument that is no tensor is part of the trace, if it is simple enough to compare."""
    value = from_python(value)
    if isinstance(value, Space):
        return Space, value._key
    if isinstance(value, Definition):
        return value._token
    return (type(value), value) if isinstance(value, Number | str) else _OPAQUE
