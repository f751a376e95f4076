"""The faces of well-known classical models."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tndsl.api.evaluate import symmetry as named_symmetry
from tndsl.operators.arguments import checked_symmetry, flag, real_number
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

_COLDEST = 300  # beyond this β the weights overflow


def ising_face(beta: float | None = None, spin: bool = False, symmetry: Symmetry | None = None) -> Tensor:
    """Make the face of the classical Ising ferromagnet: one spin, and half of each of its four bonds.

    Parameters
    ----------
    beta : float, optional
        The inverse temperature. By default it is the critical one, ln(1 + √2) / 2.
    spin : bool
        Whether each weight is multiplied by the spin. That face measures the magnetisation, and needs the
        symmetry Trivial.
    symmetry : Symmetry, optional
        Z(2), the default, or Trivial.

    Returns
    -------
    Tensor
        The face t[l u; d r]. A bond is even with the weight cosh β, or odd with sinh β.

    Examples
    --------
    >>> tn.ising_face().outputs
    ({0: 1, 1: 1}, {0: 1, 1: 1})
    """
    beta = np.arcsinh(1) / 2 if beta is None else real_number(beta, "beta", 0)
    if beta > _COLDEST:
        raise Error(f"`beta` may be at most {_COLDEST}, or the weights overflow")
    symmetry = named_symmetry("Z(2)") if symmetry is None else checked_symmetry(symmetry, "Z(2)")
    halves = np.sqrt([np.cosh(beta), np.sinh(beta)]) * [[1, 1], [1, -1]]  # by spin, and parity of the bond
    weights = np.einsum("s,sl,su,sd,sr->ludr", [1, -1 if flag(spin, "spin") else 1], *[halves] * 4)
    with suppress(Error):
        leg = Space(
            symmetry, {symmetry.vacuum: 2} if symmetry.charges == (symmetry.vacuum,) else {0: 1, 1: 1}
        )
        if leg.dim == 2:
            return Tensor.from_dense([leg, leg], [leg, leg], weights)
    suits = "the spin is odd, so it needs Trivial" if spin else "it can have Z(2) or Trivial"
    raise Error(f"this `ising_face` does not have the symmetry {symmetry}", suits)


def height_face(charge: Any, weights: Sequence[float] | None = None, *, symmetry: Symmetry) -> Tensor:
    """Make the face of a height model, in which neighbouring heights differ by fusion with one charge.

    Parameters
    ----------
    charge : charge
        The charge on every leg.
    weights : list of float, optional
        A weight for each channel in which two such charges fuse, in the order of the charges. By default the
        face is 1 + d P, where P projects on the vacuum and d is the quantum dimension. That is the isotropic
        point of the Temperley-Lieb model. For Fibonacci, [0, 1] is critical hard hexagons.
    symmetry : Symmetry
        In a `.tn` file it is by default the file's.

    Returns
    -------
    Tensor
        The face t[l u; d r], which is Σ_c weight_c P_c.

    Examples
    --------
    >>> tn.height_face("tau", symmetry=tn.symmetry("Fibonacci")).block(1).round(6)
    array([[2.618034]])
    """
    leg = Space(checked_symmetry(symmetry, "Z(2)"), {charge: 1})
    outcomes = symmetry.fuse(symmetry.charge(charge), symmetry.charge(charge))
    channels = sorted(outcomes, key=symmetry.order)
    names = ", ".join(map(symmetry.format, channels))
    if weights is None:
        if symmetry.vacuum not in outcomes:
            raise Error(f"two such charges do not fuse to the vacuum, so give `weights` for {names}")
        weights = [1 + leg.dim] + [1] * (len(channels) - 1)
    weights = weights.tolist() if isinstance(weights, np.ndarray) else weights
    if not isinstance(weights, list | tuple) or len(weights) != len(channels):
        raise Error(f"`weights` must be a list with one number for each of the channels {names}")
    blocks = {
        c: real_number(w, "weights") * np.eye(outcomes[c]) for c, w in zip(channels, weights, strict=True)
    }
    return Tensor.from_blocks([leg, leg], [leg, leg], blocks)
