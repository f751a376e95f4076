"""What a user may give as `optimizer`: a name, an optimiser of opt_einsum or cotengra, or a path.

A *path* is a list of steps, as in `numpy.einsum_path`. Each step gives the places of some tensors in the list
of those that remain. They are taken out of the list, and their product is put at its end.
"""

import copy
import inspect
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Integral
from typing import Any

from tndsl.support.errors import Error, counted

Path = tuple[tuple[int, ...], ...]


class OptimizerObject:
    """A user's optimiser. It stands in the keys of the cache by its identity, since it may change."""

    def __init__(self, find: Callable[..., Any]) -> None:
        self.find = find
        self._unused: Callable[..., Any] | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OptimizerObject) and other.find is self.find

    def __hash__(self) -> int:
        return id(self.find)

    def __call__(self, *network: Any) -> Any:
        """Ask it for a path.

        Most optimisers keep their best path, and so serve one network only. Ours may be a sum of several, or
        be planned again at other sizes. So all but the first go to a copy of the optimiser as it was given.
        """
        if self._unused is not None:
            return _asked(_copy(self._unused), *network)
        self._unused = _copy(self.find)
        return _asked(self.find, *network)


Optimizer = str | Path | OptimizerObject


def chosen_optimizer(optimizer: Any, optimiser: Any = None) -> Optimizer | None:
    """The option, given in either spelling, in a form that can be hashed."""
    if optimizer is not None and optimiser is not None:
        raise Error("`optimizer` and `optimiser` are one option; give only one of them")
    given = optimiser if optimizer is None else optimizer
    if given is None or isinstance(given, str | OptimizerObject):
        return given
    if callable(given) and not isinstance(given, type):
        return OptimizerObject(given)
    if hasattr(given, "get_path") and not isinstance(given, type):  # a tree of cotengra's
        given = given.get_path()
    if (path := _as_path(given)) is None:
        raise Error(
            f"an optimizer is a name, an optimiser object or a path, not {given!r:.80}",
            'such as "greedy", cotengra.HyperOptimizer() or [(1, 2), (0, 1)]',
        )
    return path


def find_path(
    optimizer: Optimizer,
    inputs: Sequence[Sequence[Hashable]],
    sizes: Mapping[Any, int],
    output: Sequence[Any],
) -> Path:
    """The path for tensors with the indices `inputs`. It is checked to leave a single tensor."""
    if isinstance(optimizer, tuple):
        return checked_path(optimizer, len(inputs))
    from opt_einsum import get_symbol

    find = partial(_asked, _named(optimizer)) if isinstance(optimizer, str) else optimizer
    if len(inputs) <= 2:
        return (tuple(range(len(inputs))),)
    letters = {index: get_symbol(number) for number, index in enumerate(sizes)}
    *rows, result = (frozenset(letters[index] for index in row) for row in (*inputs, output))
    try:
        found = find(rows, result, {letters[index]: max(size, 1) for index, size in sizes.items()})
        if (path := _as_path(found)) is None:
            raise Error(f"it returned {found!r:.80}")
        return checked_path(path, len(inputs))
    except Exception as error:
        raise Error(
            f"the optimizer gave no path for {len(inputs)} tensors: {getattr(error, 'message', error)}",
            "it is called as opt_einsum calls it, with (inputs, output, size_dict, memory_limit)",
            "an optimiser that keeps its best path serves one diagram; make a new one for the next",
        ) from error


def checked_path(path: Path, count: int) -> Path:
    """The path, if it contracts `count` tensors to one."""
    if (needed := 1 + sum(len(step) - 1 for step in path)) != count:
        raise Error(
            f"the path contracts {counted(needed, 'tensor')}, but the diagram has {count}",
            "a path serves every term of a sum, and counts neither crossings nor other built-in factors",
        )
    for number, step in enumerate(path, 1):
        if len(set(step)) < len(step) or not all(0 <= place < count for place in step):
            raise Error(
                f"step {number} of the path is {step}, but needs different places from 0 to {count - 1}",
                "each step takes its tensors out of the list, and puts their product at the end",
            )
        count -= len(step) - 1
    return path


def _as_path(given: Any) -> Path | None:
    if not isinstance(given, list | tuple):
        return None
    with suppress(TypeError):
        steps = [tuple(step) for step in given if not (isinstance(step, str) and step == "einsum_path")]
        if all(step and all(isinstance(place, Integral) for place in step) for step in steps):
            return tuple(tuple(map(int, step)) for step in steps)
    return None


def _asked(find: Callable[..., Any], *network: Any) -> Any:
    """opt_einsum's optimisers need a memory limit after the network, which some of cotengra's do not take."""
    try:
        inspect.signature(find).bind(*network, None)
    except (TypeError, ValueError):
        return find(*network)
    return find(*network, None)


def _named(name: str) -> Callable[..., Any]:
    from opt_einsum.paths import get_path_fn

    with suppress(KeyError):
        return get_path_fn(name)
    import cotengra  # noqa: F401, which adds its own names to opt_einsum's

    with suppress(KeyError):
        return get_path_fn(name)
    raise Error(
        f"opt_einsum has no optimizer {name!r}, and neither has cotengra",
        "try 'greedy', 'dp', 'optimal', 'auto', 'auto-hq', 'random-greedy' or 'hyper'",
    )


def _copy(find: Callable[..., Any]) -> Callable[..., Any]:
    """A deep copy, but for what cannot be copied: modules, such as `random`, and a pool of processes."""
    if inspect.isroutine(find):
        return find
    with suppress(TypeError):
        made = copy.copy(find)
        shared = {id(find): made, **{id(module): module for module in list(sys.modules.values())}}
        for name, value in vars(find).items():
            with suppress(Exception):
                vars(made)[name] = copy.deepcopy(value, dict(shared))
        return made
    return find
