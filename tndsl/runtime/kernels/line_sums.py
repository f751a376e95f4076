"""y (+)= a weighted sum of one, two or four contiguous lines. The more at once, the fewer passes over y."""

from tndsl.runtime.kernels.intrinsics import Pointer, inlined


@inlined
def mix1(y: Pointer, length: int, add: bool, w: complex, x: Pointer) -> None:
    if add:
        for i in range(length):
            y[i] += w * x[i]
    else:
        for i in range(length):
            y[i] = w * x[i]


@inlined
def mix2(y: Pointer, length: int, add: bool, w: tuple[complex, ...], x: tuple[Pointer, ...]) -> None:
    if add:
        for i in range(length):
            y[i] = y[i] + w[0] * x[0][i] + w[1] * x[1][i]
    else:
        for i in range(length):
            y[i] = w[0] * x[0][i] + w[1] * x[1][i]


@inlined
def mix4(y: Pointer, length: int, add: bool, w: tuple[complex, ...], x: tuple[Pointer, ...]) -> None:
    if add:
        for i in range(length):
            y[i] = y[i] + w[0] * x[0][i] + w[1] * x[1][i] + w[2] * x[2][i] + w[3] * x[3][i]
    else:
        for i in range(length):
            y[i] = w[0] * x[0][i] + w[1] * x[1][i] + w[2] * x[2][i] + w[3] * x[3][i]
