"""Gradients of functions of tensors, through JAX. Importing this module is all that it takes.

After `import tndsl.jax`, tensors are pytrees, and `jax.grad`, `jax.value_and_grad` and `jax.vjp` pass through
networks and the toolkit. The gradient g of a real f(t) has the legs of t, and df = `inner(g, dt).real`.

JAX keeps the record of the operations and walks it backwards. All arithmetic on tensors, in both directions,
is done by tndsl. Start reading at `steps`.

| module | job |
| --- | --- |
| `steps`, `entering`, `leaves`, `pytrees` | how an operation enters JAX's record, and how JAX sees a tensor |
| `rules` | which rule serves a call |
| `arithmetic`, `arrays`, `factorizations`, `functions` | the rules for the toolkit |
| `matrices`, `truncations`, `dropped`, `exponential` | their formulas, for one block |
| `networks`, `contractions`, `keeping`, `environments` | the rule for diagrams |
| `formulas` | traced numbers within the language |
"""

from importlib.util import find_spec

from tndsl.support import hooks
from tndsl.support.cache import CACHE
from tndsl.support.errors import Error

if find_spec("jax") is None:
    raise Error("gradients need JAX, which is not installed", "pip install 'tndsl[jax]'")

from tndsl.jax import arithmetic, arrays, factorizations, functions, networks, pytrees, rules  # noqa: F401

hooks.operation = rules.operate
hooks.runner = networks.runner
CACHE.clear()  # the runners made so far expect no traced argument
