"""The two places at which `tndsl.jax` takes over a call. Until it is imported, both are None."""

from collections.abc import Callable
from typing import Any

# Makes every call of an operation on tensors, given the function, its arguments and its keywords.
operation: Callable[[Callable[..., Any], tuple[Any, ...], dict[str, Any]], Any] | None = None

# Given a network and arguments, the runner for all calls with such arguments; None leaves it to the network.
runner: Callable[[Any, tuple[Any, ...]], Callable[[Any], Any] | None] | None = None
