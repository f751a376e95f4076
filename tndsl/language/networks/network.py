"""Networks as Python functions.

A call looks up one entry by its arguments' types and runs it. Behind that entry lie two slower steps. The
body is traced once per rank of the arguments (`tracing`), and the traced contraction is typed and compiled
once per set of spaces (`runners`). A body that needs an argument's entries, for `norm` or `svd` say, or that
reads a file, cannot be traced, and is interpreted at every call.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tndsl import library
from tndsl.language.engine.compilation import make_options, with_scheduler
from tndsl.language.engine.engines import Engine, Survey
from tndsl.language.engine.invariants import Invariants
from tndsl.language.interpreter.scope import Definition, Module, Scope
from tndsl.language.networks.runners import Runner, Specialisation
from tndsl.language.networks.tracing import Exact, Trace, Tracer, draw, trace, trace_key
from tndsl.language.syntax import tree
from tndsl.language.values.callables import as_argument, given_value
from tndsl.language.values.kinds import argument_key
from tndsl.support import hooks
from tndsl.support.cache import CACHE, ENTRY_BYTES, Cache
from tndsl.support.errors import Error, counted, did_you_mean
from tndsl.support.limits import exhaustion_refused
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Options, Plan

_MOST_BOUND_ENTRIES = 64  # traces and runners that one bound network keeps


class Network(Definition):
    """A network of a module, as a Python function.

    It is compiled at its first call and then cached. Its arguments are given by position or by name: tensors,
    numbers, spaces, lists, other networks or Python functions. A new value of a number needs no new plan.
    Networks come from `tn.module`, and are not made directly.

    Examples
    --------
    >>> lib = tn.module("network overlap(c, a, b) = c * a'[i; j] * b[j; i]")
    >>> one = tn.Tensor.identity([tn.Space(tn.symmetry("U1"), {0: 1, 1: 2})])
    >>> lib.overlap(0.5, one, b=one)
    1.5
    """

    _cache: Any = CACHE
    _invariants: Invariants | None = None

    def __init__(self, node: tree.NetworkDeclaration, scope: Scope, options: "Options | None" = None) -> None:
        super().__init__(node, scope)
        self._options = options

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        if keywords:
            arguments = self._in_order(arguments, keywords)
        key = [self._token]
        for argument in arguments:
            if type(argument) is Tensor:
                key += argument._signature, argument._data.itemsize
            else:
                key.append(argument_key(argument))
        runner = self._cache.get(entry := tuple(key))
        if runner is None:
            runner = self._cache.put(entry, *self._specialise(arguments))
        return runner(arguments)

    def bind(self, /, **values: Any) -> "Network":
        """Fix some arguments, so that what depends on them alone is computed once.

        Functions and sums of the fixed tensors are evaluated at the first call, and kept for as long as the
        bound network lives. Neighbouring fixed tensors are contracted then too, wherever that makes a call
        cheaper. This suits a map that is applied many times, as by `eigs`, `solve` or `evolve`.

        Parameters
        ----------
        **values
            The fixed arguments, by the names of their parameters.

        Returns
        -------
        Network
            A network of the other parameters, in their order.

        Examples
        --------
        >>> lib = tn.module("network step(h, tau, x) = exp(-tau * h) @ x")
        >>> V = tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})
        >>> z = tn.Tensor.from_blocks([V], [V], {0: 1, 1: -1})
        >>> cool = lib.step.bind(h=z, tau=0.5)
        >>> round(cool(cool(tn.Tensor.identity([V]))).trace(), 6)  # 2 cosh(1)
        3.086161
        """
        for word in values:
            if word not in self._parameters:
                raise self._no_parameter(word, self._parameters)
        return BoundNetwork(self, {name: given_value(name, value) for name, value in values.items()})

    def plan(self, /, *arguments: Any, **keywords: Any) -> "Plan":
        """Show how a call would be computed, without making it.

        Parameters
        ----------
        *arguments, **keywords
            The arguments of the call. Of a tensor, only its spaces and whether it is complex matter.

        Returns
        -------
        Plan
            It prints as a table of steps, and has `steps`, `flops`, `bytes_moved` and `peak_bytes`.

        Examples
        --------
        >>> lib = tn.module("network square(a) = a @ a")
        >>> a = tn.Tensor.identity([tn.Space(tn.symmetry("Trivial"), {0: 10})])
        >>> lib.square.plan(a).flops
        2000
        """
        arguments = self._in_order(arguments, keywords)
        with exhaustion_refused():
            traced: Trace | Exact | None = frozenset()
            while isinstance(traced, frozenset):
                traced = trace(self, arguments, traced, Tracer(self._options, self._invariants, True))
            if traced is None:
                raise Error(
                    f"`{self._node.name.name}` is not a single diagram, so it has no single plan",
                    "it needs the value of a part of itself; ask for the plans of the networks that it calls",
                ).at(self._node.name.span)
            try:
                return self._typed(traced, arguments).plan(arguments, self._parameters)
            except Error as error:
                raise error.at(self._node.body.span) from None

    def with_options(
        self,
        memory_limit: int | str | None = None,
        optimizer: Any = None,
        *,
        optimiser: Any = None,
        scheduler: Any = None,
    ) -> "Network":
        """Make the same network with other planning options.

        Parameters
        ----------
        memory_limit
            The most that the intermediates and the result may take: bytes, or a size such as "2GB".
        optimizer, optimiser
            What orders a bosonic diagram, as in `contract`: a name, an optimiser object or a path.
        scheduler
            A Dask scheduler, as its address, its cluster or a Client. A contraction that takes a second or
            more is cut into slices, which its workers share. The scheduler is left running.

        Returns
        -------
        Network
            Keep it: each one has plans of its own.

        Examples
        --------
        >>> lean = tn.module("network cube(a) = trace(a @ a @ a)").cube.with_options(memory_limit="1MB")
        >>> lean(tn.Tensor.identity([tn.Space(tn.symmetry("U1"), {0: 4})]))
        4.0
        """
        options = make_options(memory_limit, optimizer, optimiser)
        if scheduler is not None:
            options = with_scheduler(options, library.resolve(library.SCHEDULER)(scheduler))
        return self._with(options)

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
        rest = self._parameters[len(arguments) :]
        for word in keywords:
            if word not in rest:
                raise self._no_parameter(word, rest)
        if (given := len(arguments) + len(keywords)) != len(self._parameters):
            wanted = counted(len(self._parameters), "argument")
            raise self._wrong_call(f"takes {wanted}, but is given {given}")
        return arguments + tuple(keywords[word] for word in rest)

    def _no_parameter(self, word: str, available: Sequence[str]) -> Error:
        if word in self._fixed:
            return self._wrong_call(f"has `{word}` bound already")
        if word in self._parameters:
            return self._wrong_call(f"is given `{word}` twice")
        return self._wrong_call(f"has no parameter `{word}`", *did_you_mean(word, available))

    def _wrong_call(self, fault: str, *notes: str) -> Error:
        name = self._node.name
        usage = f"it is called as `{name.name}({', '.join(self._parameters)})`"
        return Error(f"`{name.name}` {fault}", *notes, usage).at(name.span)

    def _specialise(
        self, arguments: tuple[Any, ...], exact: Exact = frozenset(), finite: bool = True
    ) -> tuple[Runner, int]:
        """What serves every call with arguments of these types, and its size in bytes."""
        if len(arguments) != len(self._parameters):
            self._in_order(arguments, {})
        if hooks.runner and (runner := hooks.runner(self, arguments)):
            return runner, 0
        with exhaustion_refused():
            traced = self._trace(arguments, exact)
            if traced is None:
                return self._interpret, 0
            if isinstance(traced, frozenset):
                return lambda given: self._call_by_value(tuple(given), traced), 0
            try:
                return self._typed(traced, arguments).runner(len(arguments), self._interpret, finite)
            except Error as error:
                raise error.at(self._node.body.span) from None

    def _call_by_value(self, arguments: tuple[Any, ...], exact: Exact) -> Any:
        """A call whose diagram depends on the values of the numbers at the positions in `exact`."""
        key = (self._token, exact, *(argument_key(x, k in exact) for k, x in enumerate(arguments)))
        runner = self._cache.get(key) or self._cache.put(key, *self._specialise(arguments, exact))
        return runner(arguments)

    def _trace(self, arguments: tuple[Any, ...], exact: Exact) -> Trace | Exact | None:
        key = (Trace, self._token, exact, *trace_key(arguments, exact))
        if (found := self._cache.get(key)) is None:
            traced = trace(self, arguments, exact, Tracer(self._options, self._invariants, False))
            found = self._cache.put(key, (traced,), traced.nbytes if isinstance(traced, Trace) else 0)
        return found[0]

    def _typed(self, traced: Trace, arguments: tuple[Any, ...]) -> Specialisation:
        engine = Engine(self._options, self._invariants)
        return Specialisation.of(traced, arguments, self._node.body.span, self._scope.names, engine)

    def _type_of_call(self, arguments: Sequence[Any]) -> Any:
        evaluator, item = draw(self, arguments, Survey())
        return evaluator.algebra.force(item)

    def _interpret(self, arguments: Sequence[Any]) -> Any:
        with exhaustion_refused():
            evaluator, item = draw(self, arguments, Engine(self._options, self._invariants))
            return as_argument(evaluator.algebra.force(item), exact=True)


class _CountingCache(Cache):
    """Bounded in entries, whatever their sizes: a piece that was computed once must not be dropped."""

    def __init__(self, entries: int) -> None:
        super().__init__(entries * ENTRY_BYTES)

    def put(self, key: Any, value: Any, size: int = 0) -> Any:
        return super().put(key, value)


class BoundNetwork(Network):
    """A network with some arguments fixed. What it computes lies in its own cache, and dies with it."""

    def __init__(self, network: Network, values: Mapping[str, Any]) -> None:
        self._whole: Network = network._whole if isinstance(network, BoundNetwork) else network
        super().__init__(network._node, network._scope, network._options)
        self._fixed = {**network._fixed, **values}
        self._parameters = tuple(name for name in network._parameters if name not in values)
        self._cache = _CountingCache(_MOST_BOUND_ENTRIES)
        self._invariants = Invariants()
        self._invariants.add([*self._fixed.values(), *self._scope.names.values()])

    @property
    def _token(self) -> object:
        """It follows the whole network, and any network that is a fixed argument."""
        return self._own, self._whole._token, *[n._token for n in self._followed]

    @_token.setter
    def _token(self, token: object) -> None:
        self._own = token

    @cached_property
    def _followed(self) -> list[Definition]:
        return [value for value in self._fixed.values() if isinstance(value, Definition)]

    def _callers(self) -> Sequence[Scope]:
        return self._whole._callers()

    def _with(self, options: "Options | None") -> Network:
        return BoundNetwork(self._whole._with(options), self._fixed)

    def __reduce__(self) -> tuple[Any, ...]:
        return BoundNetwork, (self._whole, self._fixed)

    def __repr__(self) -> str:
        return f"{self._whole!r}  # with {', '.join(self._fixed) or 'nothing'} bound"


def _member(module: Module, name: str, options: "Options | None") -> Network:
    network = getattr(module, name)
    return network if options is None else network._with(options)
