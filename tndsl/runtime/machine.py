"""What the kernels need below Numba's level: raw pointers, atomic counters and a call into BLAS."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils

Pointer = Any
Typed = tuple[Any, Callable[..., Any]]

intrinsic: Any = extending.intrinsic  # called with the arguments that follow `typing`

# Kernels allocate nothing, so they need no reference counts; they may fuse a multiplication and an addition.
OPTIONS = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}
kernel = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)  # type: ignore[call-overload]
inlined = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **OPTIONS)  # type: ignore[call-overload]


@intrinsic
def start_of(typing: Any, array: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), emit


@intrinsic
def at_address(typing: Any, address: Any, like: Any) -> Typed:
    """A pointer of the same type as `like`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], arguments[1].type)

    return like(types.int64, like), emit


@intrinsic
def as_integers(typing: Any, pointer: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.int64)(pointer), emit


@intrinsic
def ahead(typing: Any, pointer: Any, count: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.int64), emit


@intrinsic
def prefetch(typing: Any, pointer: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(
            function, [builder.bitcast(arguments[0], cgutils.voidptr_t), *map(cgutils.int32_t, (0, 3, 1))]
        )
        return context.get_dummy_value()

    return types.void(pointer), emit


@intrinsic
def fetch_and_add(typing: Any, pointer: Any, amount: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", arguments[0], arguments[1], "acq_rel")

    return types.int64(pointer, types.int64), emit


@intrinsic
def call(typing: Any, address: Any) -> Typed:
    """Call a C function without arguments."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.call(builder.inttoptr(arguments[0], ir.FunctionType(ir.VoidType(), []).as_pointer()), [])
        return context.get_dummy_value()

    return types.void(types.int64), emit


@intrinsic
def call_gemm(typing: Any, address: Any, values: Any) -> Typed:
    """Call a Fortran ?gemm with its thirteen arguments: each goes by reference, and integers as int32."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        references = []
        for place, value in enumerate(cgutils.unpack_tuple(builder, arguments[1])):
            if isinstance(values[place], types.Integer):
                value = builder.trunc(value, ir.IntType(8 if place < 2 else 32))
            if not isinstance(values[place], types.CPointer):
                value = cgutils.alloca_once_value(builder, value)
            references.append(builder.bitcast(value, cgutils.voidptr_t))
        function = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(references))
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), references)
        return context.get_dummy_value()

    return types.void(types.int64, values), emit


@inlined
def portion(extent: int, before: float, weight: float, start: float, stop: float) -> tuple[int, int]:
    """Work is laid end to end, and a thread takes `start` to `stop`: its part of one item's `extent`."""
    first = min(max((start - before) / weight, 0.0), 1.0)
    last = min(max((stop - before) / weight, 0.0), 1.0)
    return int(extent * first + 0.5), int(extent * last + 0.5)
