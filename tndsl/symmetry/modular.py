"""The modular data of a braided symmetry: the matrices S and T."""

import numpy as np

from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.base import Symmetry
from tndsl.symmetry.braiding import Braiding
from tndsl.symmetry.category import ROUNDING
from tndsl.symmetry.labels import Charge, quote


def s_matrix(symmetry: Symmetry) -> np.ndarray:
    """Compute the S matrix: the Hopf link of each two charges, divided by the total quantum dimension D.

    S_ab = Σ_c N(ā, b; c) d_c θ_c / (D θ_a θ_b), with D² = Σ_a d_a². It is unitary exactly when the symmetry
    is modular. Then S² exchanges each charge with its dual, and (S T)³ = e^(2πi c/8) S² for the central
    charge c.

    Parameters
    ----------
    symmetry : Symmetry
        One with a braiding and finitely many charges. In a `.tn` file it is by default the file's.

    Returns
    -------
    array [a, b]
        In the order of `symmetry.charges`, and real if it can be.

    Examples
    --------
    >>> tn.s_matrix(tn.symmetry("Fibonacci")).round(4)
    array([[ 0.5257,  0.8507],
           [ 0.8507, -0.5257]])
    """
    charges = _braided_charges(symmetry, "S")
    dims = np.array([symmetry.dim(a) for a in charges])
    twists = np.array([symmetry.twist(a) for a in charges], complex)
    twisted_loops = dict(zip(charges, (dims * twists).tolist(), strict=True))
    links = np.empty((len(charges), len(charges)), complex)
    for row, dual in enumerate(map(symmetry.dual, charges)):
        links[row] = [
            sum(count * twisted_loops[c] for c, count in symmetry.fuse(dual, b).items()) for b in charges
        ]
    return _without_noise(links / np.outer(twists, twists) / np.linalg.norm(dims))


def t_matrix(symmetry: Symmetry) -> np.ndarray:
    """Compute the T matrix, whose diagonal holds the twists θ_a.

    The phase e^(-2πi c/24) of a conformal field theory is left out, since a symmetry fixes c only modulo 8.

    Parameters
    ----------
    symmetry : Symmetry
        One with a braiding and finitely many charges. In a `.tn` file it is by default the file's.

    Returns
    -------
    array [a, b]
        In the order of `symmetry.charges`, and real if it can be.

    Examples
    --------
    >>> tn.t_matrix(tn.symmetry("ZAnyon(2, 1/2)")).diagonal()
    array([1.+0.j, 0.+1.j])
    """
    twists = [symmetry.twist(a) for a in _braided_charges(symmetry, "T")]
    return np.diag(_without_noise(np.array(twists, complex)))


def _braided_charges(symmetry: Symmetry, letter: str) -> list[Charge]:
    if not isinstance(symmetry, Symmetry):
        raise Error(
            f"the {letter} matrix is that of a symmetry, not of {quote(symmetry)}",
            'in Python, make one as tn.symmetry("Fibonacci")',
        )
    symmetry.ensure_valid()
    if symmetry.braiding is Braiding.NONE:
        raise Error(f"{symmetry} has no {letter} matrix, because it has no braiding", "give it R symbols")
    if symmetry.charges is None:
        raise Error(
            f"{symmetry} has no {letter} matrix, because its charges are infinitely many, or too many to list"
        )
    require_memory(3 * 16 * len(symmetry.charges) ** 2, f"the {letter} matrix of {symmetry}")
    return list(symmetry.charges)


def _without_noise(array: np.ndarray) -> np.ndarray:
    """Make the zeros exact. The entries are at most 1 in size."""
    for part in (array.real, array.imag):
        part[abs(part) < ROUNDING] = 0
    return array if array.imag.any() else array.real.copy()
