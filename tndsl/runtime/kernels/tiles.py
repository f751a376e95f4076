"""A matrix product that reads its large operand through a table of addresses, written as LLVM vector code.

    y[i, :] (+)= Σ_p x[index[p, i]] · s[p, :]

A tile of y, a few rows by a few vectors, stays in registers while p runs. The rows of the small matrix s are
loaded as vectors. The entries of x are loaded one at a time and broadcast, so their order in memory costs
nothing, and a permutation before the product is free.

For complex numbers s has two rows for each p, to be multiplied by the real and by the imaginary part of x.
Rows of y are written as whole vectors, so up to a vector beyond each row is overwritten.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from tndsl.runtime.kernels.intrinsics import Typed, intrinsic

# For each vector width: the rows of a tile of one, two, … vectors. AVX-512 has 32 registers, the rest 16.
TILE_ROWS = {8: (8, 8, 8, 6, 5), 4: (8, 6, 4), 2: (8, 6, 4)}

_INTEGER, _DOUBLES = ir.IntType(64), ir.DoubleType().as_pointer()
_ARGUMENTS = {
    "rows": _INTEGER,
    "depth": _INTEGER,
    "x": _DOUBLES,
    "index": ir.IntType(16).as_pointer(),
    "index_stride": _INTEGER,
    "s": _DOUBLES,
    "s_stride": _INTEGER,
    "y": _DOUBLES,
    "y_stride": _INTEGER,
    "add": _INTEGER,
}


@intrinsic
def as_indices(typing: Any, pointer: Any) -> Typed:
    """The same memory as indices, which have 16 bits so that they leave the cache to the data."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], _ARGUMENTS["index"])

    return types.CPointer(types.uint16)(pointer), emit


class _PanelWriter:
    """Writes the function that computes a panel of y: any number of rows, by `vectors` of `lanes` doubles."""

    def __init__(self, module: ir.Module, lanes: int, vectors: int, parts: int) -> None:
        """`parts` is the number of doubles in an entry: 1, or 2 if it is complex."""
        self.lanes, self.vectors, self.parts = lanes, vectors, parts
        self.vector = ir.VectorType(ir.DoubleType(), lanes)
        kind = ir.FunctionType(ir.VoidType(), list(_ARGUMENTS.values()))
        self.function = ir.Function(module, kind, module.get_unique_name("panel"))
        self.function.linkage = "internal"
        # Unrolling or vectorising these loops would only make the code larger, and slower to compile.
        for attribute in ("noinline", "optsize"):
            self.function.attributes.add(attribute)
        self.given = dict(zip(_ARGUMENTS, self.function.args, strict=True))
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        multiply_add = ir.FunctionType(self.vector, [self.vector] * 3)
        self.multiply_add = cgutils.get_or_insert_function(module, multiply_add, f"llvm.fmuladd.v{lanes}f64")

    def write(self, height: int) -> ir.Function:
        """Tiles of `height` rows, and then one of the rows that are left."""
        b, rows = self.builder, self.given["rows"]
        left = b.urem(rows, _INTEGER(height))
        whole = b.sub(rows, left)
        with cgutils.for_range_slice(b, _INTEGER(0), whole, _INTEGER(height)) as (first, _):
            self._tile(first, height)
        for count in range(1, height):
            with b.if_then(b.icmp_signed("==", left, _INTEGER(count))):
                self._tile(whole, count)
        b.ret_void()
        return self.function

    def _tile(self, first: Any, height: int) -> None:
        b, given = self.builder, self.given
        rows = [b.gep(given["y"], [b.mul(first, given["y_stride"])])]
        for _ in range(1, height):
            rows.append(b.gep(rows[-1], [given["y_stride"]]))
        zero = ir.Constant(self.vector, None)
        sums = [[cgutils.alloca_once_value(b, zero) for _ in range(self.vectors)] for _ in rows]
        with b.if_then(b.icmp_signed("!=", given["add"], _INTEGER(0))):
            for row, totals in zip(rows, sums, strict=True):
                for place, total in zip(self._vectors(row), totals, strict=True):
                    b.store(b.load(place, align=8), total)
        with cgutils.for_range(b, given["depth"]) as loop:
            index = b.gep(given["index"], [b.add(first, b.mul(loop.index, given["index_stride"]))])
            self._terms(loop.index, index, sums)
        for row, totals in zip(rows, sums, strict=True):
            for place, total in zip(self._vectors(row), totals, strict=True):
                b.store(b.load(total), place, align=8)

    def _terms(self, p: Any, index: Any, sums: list[list[Any]]) -> None:
        """Add term p to every sum of the tile. `index` points at its addresses for the tile's rows."""
        b, given, parts = self.builder, self.given, _INTEGER(self.parts)
        for part in map(_INTEGER, range(self.parts)):
            row = b.gep(given["s"], [b.mul(b.add(b.mul(p, parts), part), given["s_stride"])])
            factors = [b.load(place, align=8) for place in self._vectors(row)]
            for i, totals in enumerate(sums):
                address = b.zext(b.load(b.gep(index, [_INTEGER(i)])), _INTEGER)
                entry = self._broadcast(b.load(b.gep(given["x"], [b.add(b.mul(address, parts), part)])))
                for factor, total in zip(factors, totals, strict=True):
                    b.store(b.call(self.multiply_add, [entry, factor, b.load(total)]), total)

    def _vectors(self, row: Any) -> list[Any]:
        """Pointers to the vectors of one row of s or of y."""
        places = (self.builder.gep(row, [_INTEGER(j * self.lanes)]) for j in range(self.vectors))
        return [self.builder.bitcast(place, self.vector.as_pointer()) for place in places]

    def _broadcast(self, number: Any) -> Any:
        lane = ir.IntType(32)
        vector = self.builder.insert_element(ir.Constant(self.vector, ir.Undefined), number, lane(0))
        return self.builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(lane, self.lanes), None))


def _multiply_panel(typing: Any, width: Any, vectors: Any, operands: Any) -> Typed | None:
    """Compute a panel of y that is `vectors` wide, or half a vector if that is 0.

    `width` is a constant. `operands` are those of `_ARGUMENTS`, with those of s and y counted in doubles.
    """
    if not isinstance(width, types.IntegerLiteral):
        return None
    lanes, parts = width.literal_value, operands[2].dtype.bitwidth // 64
    shapes = [(lanes // 2, 1, TILE_ROWS[lanes][0])]
    shapes += [(lanes, count, height) for count, height in enumerate(TILE_ROWS[lanes], 1)]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = zip(cgutils.unpack_tuple(builder, arguments[2]), _ARGUMENTS.values(), strict=True)
        given = [builder.bitcast(value, kind) for value, kind in values]
        for number, (size, count, height) in enumerate(shapes):
            with builder.if_then(builder.icmp_signed("==", arguments[1], _INTEGER(number))):
                builder.call(_PanelWriter(builder.module, size, count, parts).write(height), given)
        return context.get_dummy_value()

    return types.void(width, types.int64, operands), emit


multiply_panel: Any = extending.intrinsic(prefer_literal=True)(_multiply_panel)
