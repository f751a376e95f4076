"""Roots of unity, for the R symbols of the built-in families."""

import cmath


def phase(numerator: int, denominator: int) -> complex:
    """e^(2πi numerator/denominator), exact at the quarter turns."""
    quarters, rest = divmod(4 * numerator, denominator)
    if rest == 0:
        return (1.0, 1j, -1.0, -1j)[quarters % 4]
    return cmath.exp(2j * cmath.pi * (numerator % denominator) / denominator)
