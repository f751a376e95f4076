"""Scalar factors, kept out of the plan.

The terms of a sum that share a factor form a *part*, and the factor is its *weight*. One contraction gives
every part as a result of its own, so the parts share their intermediates. They are weighed and added last.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from tndsl.ir.contraction import Contraction, Term, Typing
from tndsl.ir.diagram import Diagram, DiagramTerm
from tndsl.language.values.formulas import Coefficient, Formula
from tndsl.support.errors import Error
from tndsl.tensor.tensor import Tensor

if TYPE_CHECKING:
    from tndsl.compiler import Options

MAX_SPARE_BYTES = 32 << 20  # adding larger parts takes as long as planning their sum anew
_SHORT = 4096  # entries; BLAS gives a longer vector to threads, which then keep the cores busy

Weights = Sequence[Sequence[Any]]  # for each result, the weight of each part


@dataclass(frozen=True)
class WeightedParts:
    """For each result, the number of terms in each part, and its weight: a number or a Coefficient."""

    counts: tuple[tuple[int, ...], ...]
    weights: Weights

    @cached_property
    def is_plain(self) -> bool:
        return all(weights == [1] for weights in self.weights)

    @cached_property
    def is_undivided(self) -> bool:
        """Whether each result is a single part."""
        return all(len(counts) == 1 for counts in self.counts)

    def fit(self, typing: Typing, options: "Options | None") -> bool:
        """Whether there is room to compute the parts one by one."""
        if self.is_undivided:
            return True
        pairs = zip(self.counts, typing.results, strict=True)
        spare = sum(16 * len(counts) * result.size for counts, result in pairs if len(counts) > 1)
        if options is not None and options.memory_limit is not None:
            return spare <= min(MAX_SPARE_BYTES, options.memory_limit / 16)
        return spare <= MAX_SPARE_BYTES

    def apart(self, contraction: Contraction, typing: Typing) -> tuple[Contraction, Typing]:
        """With a result for each part."""
        results = tuple(part for parts in self._terms(contraction) for part in parts)
        types = [result for counts, result in zip(self.counts, typing.results, strict=True) for _ in counts]
        return Contraction(results), replace(typing, results=tuple(types))

    def together(self, contraction: Contraction, weights: Weights) -> tuple[Contraction, Weights]:
        """With the weights of each sum written into its terms; and the weights that remain."""
        results, remaining = [], []
        for parts, numbers in zip(self._terms(contraction), weights, strict=True):
            if len(parts) == 1:
                results.append(parts[0])
                remaining.append(numbers)
                continue
            weighed = [
                replace(term, coefficient=real_if_possible(weight * term.coefficient))
                for part, weight in zip(parts, numbers, strict=True)
                for term in part
            ]
            results.append(tuple(weighed))
            remaining.append([1])
        return Contraction(tuple(results)), remaining

    def _terms(self, contraction: Contraction) -> list[list[tuple[Term, ...]]]:
        pairs = zip(self.counts, map(iter, contraction.results), strict=True)
        return [[tuple(islice(terms, count)) for count in counts] for counts, terms in pairs]


def split_weights(diagrams: Sequence[Diagram], every_number: bool) -> tuple[list[Diagram], WeightedParts]:
    """The diagrams without their weights, and with the terms of each part side by side.

    Formulas are always taken out. With `every_number`, so are all known factors but ±1.
    """
    plain, counts, weights = [], [], []
    for diagram in diagrams:
        if not every_number and not isinstance(diagram.scale, Coefficient):
            diagram = diagram.unscaled()
        parts: dict[Any, list[DiagramTerm]] = {}
        for product in diagram.products:
            weight, rest = _split(product.coefficient, every_number)
            parts.setdefault(weight, []).append(replace(product, coefficient=rest))
        products = tuple(product for part in parts.values() for product in part)
        plain.append(Diagram(diagram.rank, products, 1, diagram.tangle))
        counts.append(tuple(map(len, parts.values())))
        weights.append([diagram.scale * (Coefficient(1.0, w) if type(w) is Formula else w) for w in parts])
    return plain, WeightedParts(tuple(counts), weights)


def _split(coefficient: Any, every_number: bool) -> tuple[Any, complex]:
    """The weight, and the factor that stays in the plan."""
    if isinstance(coefficient, Coefficient):
        return coefficient.formula, coefficient.factor
    if every_number and coefficient not in (1, -1):
        return real_if_possible(coefficient), 1
    return 1, coefficient


def real_if_possible(number: complex) -> complex:
    return number if number.imag else number.real


def weighted_sums(parts: Sequence[Tensor], weights: Weights) -> list[Tensor]:
    remaining = iter(parts)
    return [weighted_sum([next(remaining) for _ in numbers], numbers) for numbers in weights]


def weighted_sum(parts: Sequence[Tensor], weights: Sequence[complex]) -> Tensor:
    """The sum, which must be finite. The parts are fresh from a contraction, and may be overwritten."""
    first = parts[0]
    total, length = first._data, len(first._data)
    if not 0 < length <= _SHORT:
        return _long_sum(parts, weights)
    # On a short vector, BLAS takes a fifth of NumPy's time.
    is_complex = total.itemsize == 16 or complex in map(type, weights)
    scale, add, magnitude = _level_one(is_complex)
    total = scale(weights[0], total)
    for position in range(1, len(parts)):
        total = add(parts[position]._data, total, length, weights[position])
    result = first if total is first._data else Tensor(first._signature, total)
    if not magnitude(total) < math.inf:
        require_finite(result)
    return result


def _long_sum(parts: Sequence[Tensor], weights: Sequence[complex]) -> Tensor:
    dtype = np.result_type(parts[0]._data, *weights)
    # A sum gets a buffer of its own, since the parts share theirs, and it would keep them all alive.
    total = parts[0]._data.astype(dtype, copy=len(parts) > 1)
    with np.errstate(all="ignore"):
        if weights[0] != 1:
            total *= weights[0]
        for part, weight in zip(parts[1:], weights[1:], strict=True):
            total += part._data if weight == 1 else weight * part._data
    result = Tensor(parts[0]._signature, total)
    require_finite(result)
    return result


@cache
def _level_one(is_complex: bool) -> tuple[Any, Any, Any]:
    """BLAS's x *= a, y += a x and Σ|x|. They take a real vector for a complex one by copying it."""
    from scipy.linalg import blas

    return (blas.zscal, blas.zaxpy, blas.dzasum) if is_complex else (blas.dscal, blas.daxpy, blas.dasum)


def finiteness_check(size: int, is_complex: bool) -> Callable[[np.ndarray], float]:
    """The quickest function of such a buffer whose value is finite only if every entry is."""
    if 0 < size <= _SHORT:
        return _level_one(is_complex)[2]
    return lambda data: 0.0 if np.isfinite(data.view(float)).all() else math.inf


def require_finite(result: Tensor) -> None:
    if not np.isfinite(result._data.view(float)).all():
        raise Error(
            "the value of this diagram is not finite",
            "its entries are NaN or infinite; the largest number is 1.8e308, so scale the tensors down first",
            "scalar factors are applied last; in a file, `let` normalises a tensor before it is used",
        )


def all_finite(weights: Weights) -> bool:
    return all(cmath.isfinite(weight) for numbers in weights for weight in numbers)
