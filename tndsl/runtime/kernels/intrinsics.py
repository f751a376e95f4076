"""What the kernels need below Numba's level: raw pointers, atomic counters, and calls into C and Fortran."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils, compiler

from tndsl.runtime.kernels.caching import OPTIONS
from tndsl.runtime.program import ARENA, BUFFER_WIDTH, MEMORY, OFFSET, RESULTS

Pointer = Any
Typed = tuple[Any, Callable[..., Any]]

intrinsic: Any = extending.intrinsic  # called with the arguments that follow `typing`

# SciPy's BLAS takes integers of 32 bits or of 64, according to how it was built. They go by reference, so
# where the low bytes come first, a number below 2³¹ that is stored in 64 bits reads the same either way.
BLAS_INTEGER = ir.IntType(64 if sys.byteorder == "little" else 32)

STACK_BYTES = 1 << 14  # half of the first cache
INTEGERS = 4  # that `add_multiple` takes at once


class _HelperCompiler(compiler.Compiler):
    """Neither optimises a function nor makes machine code of it. Its outermost caller links it in, and does.

    Numba would otherwise do both once more for every level of calls, which is much of its time here. Its
    loops are kept as they are written: they are short, and those that gain by vectors use `vectors.py`.
    """

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(func.__qualname__)

        def leave_to_callers() -> None:
            for function in _defined(library._final_module):
                function.add_function_attribute("optsize")
            library._shared_module = library._final_module.clone()
            for function in _defined(library._shared_module):
                if function.linkage.name == "external":
                    function.linkage = "linkonce_odr"
            # Machine code made here would be found first, and run in place of the caller's optimised copy.
            for function in _defined(library._final_module):
                function.linkage = "available_externally"

        library._optimize_final_module = leave_to_callers
        return super().compile_extra(func)


def _defined(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


def kernel(function: Callable[..., Any], forceinline: bool = False) -> Any:
    """Decorate a function that only other kernels call. It is typed once, and not again for each constant."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": forceinline, **OPTIONS}
    helper: Any = njit(pipeline_class=_HelperCompiler, **options)(function)
    template = helper.get_call_template
    helper.get_call_template = lambda given, named: template(tuple(map(types.unliteral, given)), named)
    return helper


inlined = partial(kernel, forceinline=True)


@intrinsic
def start_of(typing: Any, array: Any) -> Typed:
    """A pointer to an array's first entry."""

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
def pointer_to(typing: Any, address: Any, number: Any) -> Typed:
    """A pointer to numbers of one of NumPy's types."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(number.instance_type)(types.int64, number), emit


@intrinsic
def on_stack(typing: Any, values: Any) -> Typed:
    """The address of a copy of some integers, pointers and addresses of arrays, until the caller ends."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        record = cgutils.alloca_once(builder, word, size=len(values))
        for place, value in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            if isinstance(kind := values[place], types.Array):
                value = context.make_array(kind)(context, builder, value).data
            if value.type.is_pointer:
                value = builder.ptrtoint(value, word)
            builder.store(value, builder.gep(record, [word(place)]))
        return builder.ptrtoint(record, word)

    return types.int64(values), emit


@intrinsic
def stack_space(typing: Any, like: Any) -> Typed:
    """STACK_BYTES that begin with a cache line and last until the caller ends, as a pointer like this one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        space = cgutils.alloca_once(builder, ir.IntType(8), size=STACK_BYTES)
        space.align = 64
        return builder.bitcast(space, arguments[0].type)

    return like(like), emit


@intrinsic
def as_integers(typing: Any, pointer: Any) -> Typed:
    """The same memory, as 64-bit integers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.int64)(pointer), emit


@intrinsic
def ahead(typing: Any, pointer: Any, count: Any) -> Typed:
    """The pointer `count` entries further on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.int64), emit


@intrinsic
def add_multiple(typing: Any, target: Any, first: Any, factor: Any, second: Any) -> Typed:
    """target[:] = first[:] + factor · second[:], for INTEGERS integers of 64 bits."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.VectorType(ir.IntType(64), INTEGERS)
        to, a, b = (builder.bitcast(arguments[place], kind.as_pointer()) for place in (0, 1, 3))
        factors = kind(ir.Undefined)
        for lane in range(INTEGERS):
            factors = builder.insert_element(factors, arguments[2], cgutils.int32_t(lane))
        product = builder.mul(factors, builder.load(b, align=8))
        builder.store(builder.add(builder.load(a, align=8), product), to, align=8)
        return context.get_dummy_value()

    return types.void(target, first, types.int64, second), emit


@intrinsic
def prefetch(typing: Any, pointer: Any) -> Typed:
    """Ask the processor to bring an entry into its cache. Any address is safe."""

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
    """Add to a counter that threads share, and return what it held before."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", arguments[0], arguments[1], "seq_cst")

    return types.int64(pointer, types.int64), emit


@intrinsic
def fetch(typing: Any, pointer: Any) -> Typed:
    """Read a counter that threads share."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(arguments[0], "seq_cst", 8)

    return types.int64(pointer), emit


@intrinsic
def call(typing: Any, address: Any, values: Any) -> Typed:
    """Call the C function at an address with a tuple of pointers and integers, and ignore its result."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = cgutils.unpack_tuple(builder, arguments[1], len(values))
        function = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), given)
        return context.get_dummy_value()

    return types.void(types.int64, values), emit


@intrinsic
def call_fortran(typing: Any, address: Any, letters: Any, values: Any) -> Typed:
    """Call a routine of BLAS or LAPACK with the codes of some letters and then values, all by reference."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        references, kinds = [], [*letters, *values]
        given = [value for part in arguments[1:] for value in cgutils.unpack_tuple(builder, part)]
        for place, value in enumerate(given):
            if isinstance(kinds[place], types.Integer):
                value = builder.trunc(value, ir.IntType(8) if place < len(letters) else BLAS_INTEGER)
            if not isinstance(kinds[place], types.CPointer):
                value = cgutils.alloca_once_value(builder, value)
            references.append(builder.bitcast(value, cgutils.voidptr_t))
        function = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(references))
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), references)
        return context.get_dummy_value()

    return types.void(types.int64, letters, values), emit


@inlined
def locate(number: int, buffers: Pointer, arena: Pointer, results: Pointer, addresses: Pointer) -> Pointer:
    """Where a program's buffer starts. `addresses` has an entry for each of the other memories."""
    row = ahead(buffers, number * BUFFER_WIDTH)
    if row[MEMORY] == ARENA:
        return ahead(arena, row[OFFSET])
    if row[MEMORY] == RESULTS:
        return ahead(results, row[OFFSET])
    return ahead(at_address(addresses[row[MEMORY]], arena), row[OFFSET])


@inlined
def portion(extent: int, before: float, weight: float, start: float, stop: float) -> tuple[int, int]:
    """A thread's part of one item of work, as a range within the item's `extent`.

    The items are laid end to end, so that this one runs from `before` to `before + weight`. The thread
    takes whatever lies between `start` and `stop`.
    """
    first = min(max((start - before) / weight, 0.0), 1.0)
    last = min(max((stop - before) / weight, 0.0), 1.0)
    return int(extent * first + 0.5), int(extent * last + 0.5)


@inlined
def share(total: float, part: int, parts: int) -> tuple[float, float]:
    """Where one of equal parts of the work starts and stops. The last goes beyond, lest rounding lose any."""
    stop = total + 1 if part + 1 == parts else total * (part + 1) / parts
    return total * part / parts, stop
