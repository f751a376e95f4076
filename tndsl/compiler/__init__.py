"""From a contraction to a program: the order, the layouts, the Γ maps and the memory."""

from tndsl.compiler.compiled import Compiled
from tndsl.compiler.explain import Plan
from tndsl.compiler.options import Options
from tndsl.compiler.pipeline import compile_contraction

__all__ = ["Compiled", "Options", "Plan", "compile_contraction"]
