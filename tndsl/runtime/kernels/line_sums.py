"""y (+)= a weighted sum of one or two contiguous lines. The more at once, the fewer passes over y."""

from tndsl.runtime.kernels.intrinsics import Pointer, inlined
from tndsl.runtime.kernels.vectors import fma, lanes, load, load_part, store, store_part, zeros


@inlined
def mix1(y: Pointer, length: int, add: bool, a: complex, x: Pointer) -> None:
    zero, rest = zeros(y), length % lanes(y)
    whole = length - rest
    for i in range(0, whole, lanes(y)):
        store(y, i, fma(a, load(x, i), load(y, i) if add else zero))
    if rest:
        total = load_part(y, whole, rest, zero) if add else zero
        store_part(y, whole, rest, fma(a, load_part(x, whole, rest, zero), total))


@inlined
def mix2(y: Pointer, length: int, add: bool, a: complex, x: Pointer, b: complex, z: Pointer) -> None:
    zero, rest = zeros(y), length % lanes(y)
    whole = length - rest
    for i in range(0, whole, lanes(y)):
        store(y, i, fma(a, load(x, i), fma(b, load(z, i), load(y, i) if add else zero)))
    if rest:
        total = fma(b, load_part(z, whole, rest, zero), load_part(y, whole, rest, zero) if add else zero)
        store_part(y, whole, rest, fma(a, load_part(x, whole, rest, zero), total))
