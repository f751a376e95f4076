"""From a contraction to a program of Γ maps and matrix products. Start reading at `compiling`.

| stage | decides |
| --- | --- |
| `graph` | which leg meets which, and in what order they lie round each tensor |
| `order/` | which tensors to multiply first, and what the terms can share |
| `layout/` | the fusion trees of each intermediate, and so the Γ maps between the products |
| `emit/` | the coefficients and the offsets; and how little of all this a new call must repeat |
| `slicing/` | how to write a contraction that is too large as a sum of thinner ones |

The result is a `Compiled`, which runs the program and can `explain` it as a `Plan`.
"""

from tndsl.compiler.compiled import Compiled
from tndsl.compiler.compiling import compile_contraction
from tndsl.compiler.explain import Plan
from tndsl.compiler.options import Options

__all__ = ["Compiled", "Options", "Plan", "compile_contraction"]
