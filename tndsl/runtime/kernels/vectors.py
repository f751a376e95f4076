"""A vector register of the processor, as a type that kernels can compute with.

LLVM vectorises plain loops by itself, but spends some thirty cycles on entering and leaving each, and the
lines of a symmetric tensor are short. A vector holds real entries, or half as many complex ones.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils, codegen

from tndsl.runtime.kernels.intrinsics import Typed, intrinsic


def host_width() -> int:
    """How many doubles a vector holds on the processor that Numba compiles for."""
    features = config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        features = codegen.get_host_cpu_features()
    return 8 if "+avx512f" in features else 4 if "+avx2" in features else 2


WIDTH = host_width()
Vector = Any

_DOUBLES, _LANE = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)
_INDICES = ir.VectorType(_LANE, WIDTH)


class VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.parts = dtype, dtype.bitwidth // 64
        super().__init__(f"Vector({dtype})")


@extending.register_model(VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _operation(result: Any, *kinds: Any) -> Callable[[Callable[..., Any]], Typed]:
    """Type an operation whose code needs nothing but the builder and the arguments."""
    return lambda write: (result(*kinds), lambda context, builder, signature, given: write(builder, *given))


def _shuffled(b: Any, first: Any, second: Any, source: Callable[[int], int]) -> Any:
    return b.shuffle_vector(first, second, _INDICES([source(lane) for lane in range(WIDTH)]))


def _repeated(b: Any, number: Any) -> Any:
    one = b.insert_element(ir.VectorType(number.type, WIDTH)(ir.Undefined), number, _LANE(0))
    return _shuffled(b, one, one, lambda lane: 0)


def _spread(b: Any, kind: Any, x: Any) -> Any:
    """A vector as it is, or a real number in every lane."""
    return x if isinstance(kind, VectorType) else _repeated(b, x)


def _builtin(b: Any, name: str, result: Any, *given: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in given])
    return b.call(cgutils.get_or_insert_function(b.module, kind, f"llvm.{name}"), given)


def _first(b: Any, count: Any, parts: int) -> Any:
    """The mask of the first `count` entries."""
    limit = _repeated(b, b.trunc(count, _LANE))
    return b.icmp_signed("<", _INDICES([lane // parts for lane in range(WIDTH)]), limit)


@intrinsic
def lanes(typing: Any, pointer: Any) -> Typed:
    """How many of these entries a vector holds."""
    count = WIDTH // VectorType(pointer.dtype).parts
    return _operation(types.int64, pointer)(lambda b, _: ir.IntType(64)(count))


@intrinsic
def zeros(typing: Any, pointer: Any) -> Typed:
    """A vector of zeros, of the type of these entries."""
    return _operation(VectorType(pointer.dtype), pointer)(lambda b, _: _DOUBLES(None))


@intrinsic
def load(typing: Any, pointer: Any, offset: Any) -> Typed:
    return _operation(VectorType(pointer.dtype), pointer, types.int64)(
        lambda b, at, i: b.load(b.bitcast(b.gep(at, [i]), _DOUBLES.as_pointer()), align=8)
    )


@intrinsic
def store(typing: Any, pointer: Any, offset: Any, vector: Any) -> Typed:
    """Store a vector, and return it."""

    @_operation(vector, pointer, types.int64, vector)
    def typed(b: Any, at: Any, i: Any, x: Any) -> Any:
        b.store(x, b.bitcast(b.gep(at, [i]), _DOUBLES.as_pointer()), align=8)
        return x

    return typed


@intrinsic
def fma(typing: Any, factor: Any, vector: Any, addend: Any) -> Typed:
    """factor · vector + addend, entry by entry. The factor is a vector or a number."""

    @_operation(vector, factor, vector, addend)
    def typed(b: Any, w: Any, x: Any, total: Any) -> Any:
        name = f"fmuladd.v{WIDTH}f64"
        if isinstance(factor, types.Complex):
            real, imaginary = (_repeated(b, b.extract_value(w, part)) for part in range(2))
        elif isinstance(factor, VectorType) and factor.parts == 2:
            real, imaginary = _shuffled(b, w, w, lambda i: i & ~1), _shuffled(b, w, w, lambda i: i | 1)
        else:
            return _builtin(b, name, _DOUBLES, _spread(b, factor, w), x, total)
        signed = b.fmul(imaginary, _DOUBLES([-1.0, 1.0] * (WIDTH // 2)))
        total = _builtin(b, name, _DOUBLES, real, x, total)
        return _builtin(b, name, _DOUBLES, signed, _shuffled(b, x, x, lambda i: i ^ 1), total)

    return typed


@intrinsic
def conjugated(typing: Any, vector: Any) -> Typed:
    signs = _DOUBLES([1.0, -1.0] * (WIDTH // 2))
    return _operation(vector, vector)(lambda b, x: x if vector.parts == 1 else b.fmul(x, signs))


@intrinsic
def summed(typing: Any, vector: Any) -> Typed:
    """The sum of the entries."""

    def emit(context: Any, b: Any, signature: Any, given: Any) -> Any:
        x, half = given[0], WIDTH
        while (half := half // 2) >= vector.parts:
            x = b.fadd(x, _shuffled(b, x, x, half.__xor__))
        parts = [b.extract_element(x, _LANE(part)) for part in range(vector.parts)]
        return parts[0] if vector.parts == 1 else cgutils.make_anonymous_struct(b, parts)

    return vector.dtype(vector), emit


@intrinsic
def divided(typing: Any, numerator: Any, vector: Any) -> Typed:
    """A real number or vector, divided by a real vector."""
    return _operation(vector, numerator, vector)(lambda b, x, y: b.fdiv(_spread(b, numerator, x), y))


@intrinsic
def where_smaller(typing: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Typed:
    """In each lane, `then` if |first| < |second|. Each of the four is a real vector or number."""
    kinds = first, second, then, otherwise

    @_operation(VectorType(types.float64), *kinds)
    def typed(b: Any, *given: Any) -> Any:
        x, y, *choices = (_spread(b, kind, value) for kind, value in zip(kinds, given, strict=True))
        sizes = (_builtin(b, f"fabs.v{WIDTH}f64", _DOUBLES, value) for value in (x, y))
        return b.select(b.fcmp_ordered("<", *sizes), *choices)

    return typed


@intrinsic
def load_part(typing: Any, pointer: Any, offset: Any, count: Any) -> Typed:
    """The first `count` entries of a vector, and zeros. Nothing beyond them is read."""
    kind = VectorType(pointer.dtype)

    @_operation(kind, pointer, types.int64, types.int64)
    def typed(b: Any, at: Any, i: Any, n: Any) -> Any:
        place, mask = b.bitcast(b.gep(at, [i]), _DOUBLES.as_pointer()), _first(b, n, kind.parts)
        return _builtin(b, f"masked.load.v{WIDTH}f64.p0", _DOUBLES, place, _LANE(8), mask, _DOUBLES(None))

    return typed


@intrinsic
def store_part(typing: Any, pointer: Any, offset: Any, count: Any, vector: Any) -> Typed:
    """Store the first `count` entries of a vector, and return it."""

    @_operation(vector, pointer, types.int64, types.int64, vector)
    def typed(b: Any, at: Any, i: Any, n: Any, x: Any) -> Any:
        place, mask = b.bitcast(b.gep(at, [i]), _DOUBLES.as_pointer()), _first(b, n, vector.parts)
        _builtin(b, f"masked.store.v{WIDTH}f64.p0", ir.VoidType(), x, place, _LANE(8), mask)
        return x

    return typed
