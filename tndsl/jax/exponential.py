"""The change of the exponential of one block, which need not be diagonalisable."""

import math

import numpy as np

from tndsl.jax.matrices import Matrix

# Taylor's series of degree 19, as five cubics that are joined by Horner's rule in the fourth power.
_CUBICS = np.array([1 / math.factorial(k) for k in range(20)]).reshape(5, 4)
_REACH = 1.25  # the norm up to which its derivative is exact within rounding


def change_of_exp(block: Matrix, e: Matrix) -> Matrix:
    """The derivative of exp(block + t e) at t = 0, by the product rule through scaling and squaring.

    A name with `d_` is the derivative of that without.
    """
    size, second = len(block), block @ block
    powers = np.stack([block, second, second @ block, second @ second])
    # The norms of powers choose the scale, since the block's own norm can be far larger than its effect.
    reach = max(np.linalg.norm(powers[k - 1], 1) ** (1 / k) for k in (3, 4))
    squarings = max(math.frexp(reach / _REACH)[1], 0)
    d_second = e @ block + block @ e
    d_powers = np.stack([e, d_second, d_second @ block + second @ e, d_second @ second + second @ d_second])

    weights = _CUBICS[:, 1:] * 0.5 ** (squarings * np.arange(1, 4))
    cubics, d_cubics = ((weights @ x[:3].reshape(3, -1)).reshape(-1, size, size) for x in (powers, d_powers))
    cubics.reshape(len(cubics), -1)[:, :: size + 1] += _CUBICS[:, :1]
    fourth, d_fourth = (x[3] * 0.5 ** (4 * squarings) for x in (powers, d_powers))
    total, d_total = cubics[-1], d_cubics[-1]
    for cubic, d_cubic in zip(cubics[-2::-1], d_cubics[-2::-1], strict=True):
        d_cubic += d_total @ fourth
        d_cubic += total @ d_fourth
        cubic += total @ fourth
        total, d_total = cubic, d_cubic
    for left in reversed(range(squarings)):
        d_total = d_total @ total + total @ d_total
        total = total @ total if left else total
    return d_total
