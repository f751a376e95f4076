"""Running out of memory in an operation on tensors is an Error, like any other refusal."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from tndsl.support import hooks
from tndsl.support.errors import Error

P = ParamSpec("P")
T = TypeVar("T")


def allocates(function: Callable[P, T]) -> Callable[P, T]:
    """Turn a function's MemoryError into an Error.

    `require_memory` refuses a large request beforehand. This catches the small one that is the last straw.
    Every operation on tensors passes here, so this is also where `tndsl.jax` sees it.
    """

    @wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            if hooks.operation:
                return hooks.operation(function, arguments, keywords)
            return function(*arguments, **keywords)
        except MemoryError as error:
            raise Error(
                "there is not enough memory for this operation", *filter(None, [str(error)])
            ) from None

    return guarded
