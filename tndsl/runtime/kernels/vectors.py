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

WIDE = 8  # registers of a wide vector, which is enough to keep the arithmetic units busy
_LANE = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, dtype: Any, registers: int = 1) -> None:
        self.dtype, self.parts = dtype, dtype.bitwidth // 64
        self.doubles = ir.VectorType(ir.DoubleType(), registers * WIDTH)
        super().__init__(f"Vector({dtype}, {registers})")


@extending.register_model(VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.doubles)


def _operation(result: Any, *kinds: Any) -> Callable[[Callable[..., Any]], Typed]:
    """Type an operation whose code needs nothing but the builder and the arguments."""
    return lambda write: (result(*kinds), lambda context, builder, signature, given: write(builder, *given))


def _indices(count: int, index: Callable[[int], int]) -> Any:
    return ir.VectorType(_LANE, count)([index(lane) for lane in range(count)])


def _shuffled(b: Any, x: Any, source: Callable[[int], int]) -> Any:
    return b.shuffle_vector(x, x, _indices(x.type.count, source))


def _spread(b: Any, x: Any, count: int = WIDTH) -> Any:
    """A vector as it is, or a real number in every lane."""
    if isinstance(x.type, ir.VectorType):
        return x
    return _shuffled(
        b, b.insert_element(ir.VectorType(x.type, count)(ir.Undefined), x, _LANE(0)), lambda i: 0
    )


def _builtin(b: Any, name: str, result: Any, *given: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in given])
    return b.call(cgutils.get_or_insert_function(b.module, kind, f"llvm.{name}"), given)


def _place(b: Any, pointer: Any, offset: Any, kind: VectorType) -> Any:
    return b.bitcast(b.gep(pointer, [offset]), kind.doubles.as_pointer())


def _first(b: Any, count: Any, kind: VectorType) -> Any:
    """The mask of the first `count` entries."""
    size = kind.doubles.count
    return b.icmp_signed(
        "<", _indices(size, lambda i: i // kind.parts), _spread(b, b.trunc(count, _LANE), size)
    )


@intrinsic
def lanes(typing: Any, pointer: Any) -> Typed:
    """How many of these entries a register holds."""
    count = WIDTH // VectorType(pointer.dtype).parts
    return _operation(types.int64, pointer)(lambda b, _: ir.IntType(64)(count))


def _of_registers(registers: int) -> tuple[Any, Any]:
    @intrinsic
    def zeros(typing: Any, pointer: Any) -> Typed:
        """A vector of zeros, of the type of these entries."""
        kind = VectorType(pointer.dtype, registers)
        return _operation(kind, pointer)(lambda b, _: kind.doubles(None))

    @intrinsic
    def load(typing: Any, pointer: Any, offset: Any) -> Typed:
        kind = VectorType(pointer.dtype, registers)
        return _operation(kind, pointer, types.int64)(
            lambda b, at, i: b.load(_place(b, at, i, kind), align=8)
        )

    return zeros, load


zeros, load = _of_registers(1)
wide_zeros, wide_load = _of_registers(WIDE)


@intrinsic
def store(typing: Any, pointer: Any, offset: Any, vector: Any) -> Typed:
    """Store a vector, and return it."""

    @_operation(vector, pointer, types.int64, vector)
    def typed(b: Any, at: Any, i: Any, x: Any) -> Any:
        b.store(x, _place(b, at, i, vector), align=8)
        return x

    return typed


@intrinsic
def load_part(typing: Any, pointer: Any, offset: Any, count: Any, rest: Any) -> Typed:
    """The first `count` entries of a vector, and then those of `rest`. Nothing beyond them is read."""
    name, kind = f"masked.load.v{rest.doubles.count}f64.p0", rest.doubles
    return _operation(rest, pointer, types.int64, types.int64, rest)(
        lambda b, at, i, n, x: _builtin(
            b, name, kind, _place(b, at, i, rest), _LANE(8), _first(b, n, rest), x
        )
    )


@intrinsic
def load_strided(typing: Any, pointer: Any, stride: Any, count: Any) -> Typed:
    """A vector of `count` entries that lie `stride` apart. The last of them fills any lanes that are left."""
    kind = VectorType(pointer.dtype)

    @_operation(kind, pointer, types.int64, types.int64)
    def typed(b: Any, at: Any, step: Any, n: Any) -> Any:
        x, last = kind.doubles(ir.Undefined), b.sub(n, n.type(1))
        for lane in range(WIDTH):
            entry, part = n.type(lane // kind.parts), _LANE(lane % kind.parts)
            place = b.gep(at, [b.mul(step, b.select(b.icmp_signed("<", entry, n), entry, last))])
            doubles = b.bitcast(place, kind.doubles.element.as_pointer())
            x = b.insert_element(x, b.load(b.gep(doubles, [part])), _LANE(lane))
        return x

    return typed


@intrinsic
def store_part(typing: Any, pointer: Any, offset: Any, count: Any, vector: Any) -> Typed:
    """Store the first `count` entries of a vector, and return it."""

    @_operation(vector, pointer, types.int64, types.int64, vector)
    def typed(b: Any, at: Any, i: Any, n: Any, x: Any) -> Any:
        name, place = f"masked.store.v{x.type.count}f64.p0", _place(b, at, i, vector)
        _builtin(b, name, ir.VoidType(), x, place, _LANE(8), _first(b, n, vector))
        return x

    return typed


@intrinsic
def fma(typing: Any, factor: Any, vector: Any, addend: Any) -> Typed:
    """factor · vector + addend, entry by entry. The factor is a vector or a number."""

    @_operation(vector, factor, vector, addend)
    def typed(b: Any, w: Any, x: Any, total: Any) -> Any:
        count, name = x.type.count, f"fmuladd.v{x.type.count}f64"
        if isinstance(factor, types.Complex):
            real, imaginary = (_spread(b, b.extract_value(w, part), count) for part in range(2))
        elif isinstance(factor, VectorType) and factor.parts == 2:
            real, imaginary = _shuffled(b, w, lambda i: i & ~1), _shuffled(b, w, lambda i: i | 1)
        else:
            return _builtin(b, name, x.type, _spread(b, w, count), x, total)
        signed = b.fmul(imaginary, x.type([-1.0, 1.0] * (count // 2)))
        total = _builtin(b, name, x.type, real, x, total)
        return _builtin(b, name, x.type, signed, _shuffled(b, x, lambda i: i ^ 1), total)

    return typed


@intrinsic
def conjugated(typing: Any, vector: Any) -> Typed:
    signs = vector.doubles([1.0, -1.0] * (WIDTH // 2))
    return _operation(vector, vector)(lambda b, x: x if vector.parts == 1 else b.fmul(x, signs))


@intrinsic
def summed(typing: Any, vector: Any) -> Typed:
    """The sum of the entries."""

    def emit(context: Any, b: Any, signature: Any, given: Any) -> Any:
        x, half = given[0], WIDTH
        while (half := half // 2) >= vector.parts:
            x = b.fadd(x, _shuffled(b, x, half.__xor__))
        parts = [b.extract_element(x, _LANE(part)) for part in range(vector.parts)]
        return parts[0] if vector.parts == 1 else cgutils.make_anonymous_struct(b, parts)

    return vector.dtype(vector), emit


@intrinsic
def divided(typing: Any, numerator: Any, vector: Any) -> Typed:
    """A real number or vector, divided by a real vector."""
    return _operation(vector, numerator, vector)(lambda b, x, y: b.fdiv(_spread(b, x), y))


@intrinsic
def where_smaller(typing: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Typed:
    """In each lane, `then` if |first| < |second|. Each of the four is a real vector or number."""

    @_operation(VectorType(types.float64), first, second, then, otherwise)
    def typed(b: Any, *given: Any) -> Any:
        x, y, *choices = (_spread(b, value) for value in given)
        sizes = (_builtin(b, f"fabs.v{WIDTH}f64", x.type, value) for value in (x, y))
        return b.select(b.fcmp_ordered("<", *sizes), *choices)

    return typed
