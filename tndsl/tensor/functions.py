"""Functions of a tensor as a linear map: its exponential, logarithm, square root and inverses."""

import numpy as np

from tndsl.support.errors import Error
from tndsl.tensor import exp_log, matrices, powers
from tndsl.tensor.blocks import joined
from tndsl.tensor.exhaustion import allocates
from tndsl.tensor.factors import finite_blocks
from tndsl.tensor.parallel import each_block
from tndsl.tensor.spectral import operator_blocks
from tndsl.tensor.tensor import Tensor, require_tensor
from tndsl.tensor.truncation import zero_threshold


@allocates
def exp(t: Tensor) -> Tensor:
    """Take the matrix exponential of an operator.

    Parameters
    ----------
    t
        A tensor whose outputs are its inputs.

    Returns
    -------
    Tensor
        1 + t + t @ t / 2 + …, with the legs of `t`.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})
    >>> z = tn.Tensor.from_blocks([V], [V], {0: 1, 1: -1})
    >>> round(tn.exp(z).trace(), 6)  # 2 cosh(1)
    3.086161
    """
    blocks = each_block(exp_log.exp, operator_blocks(t, "exp").values())
    if not all(np.isfinite(block).all() for block in blocks):
        raise Error("the exponential of this tensor is too large for floating point")
    return Tensor(t._signature, joined(t._signature, blocks, t.dtype))


@allocates
def log(t: Tensor) -> Tensor:
    """Take the principal matrix logarithm of an operator.

    Parameters
    ----------
    t
        An invertible tensor whose outputs are its inputs. If it is real, it may have no negative
        eigenvalue; `t * (1 + 0j)` may.

    Returns
    -------
    Tensor
        The operator whose exponential is `t`, and whose eigenvalues have imaginary parts in (-π, π].

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})
    >>> z = tn.Tensor.from_blocks([V], [V], {0: 1, 1: -1})
    >>> (tn.log(tn.exp(z)) - z).norm() < 1e-14
    True
    """
    require_tensor(t, "log")
    return Tensor(t._signature, powers.logarithm(t._signature, t._data))


def sqrt(t: Tensor) -> Tensor:
    """Take the principal matrix square root of an operator, which is `t ** 0.5`.

    A diagonal tensor, such as the `s` of an SVD, needs no factorization. Eigenvalues that are negative only
    by rounding (1e-12 of the largest) count as zero.

    Parameters
    ----------
    t
        A tensor whose outputs are its inputs. If it is real, it may have no negative eigenvalue;
        `t * (1 + 0j)` may.

    Returns
    -------
    Tensor
        The r with `r @ r` equal to `t` whose eigenvalues have no negative real part.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("Fibonacci"), {1: 2, "tau": 3})
    >>> t = tn.Tensor.random([V, V], [V], seed=1)
    >>> u, s, v = tn.svd(t)
    >>> left, right = u @ tn.sqrt(s), tn.sqrt(s) @ v
    >>> (left @ right - t).norm() < 1e-12
    True
    """
    require_tensor(t, "sqrt")
    return t**0.5


@allocates
def inv(t: Tensor) -> Tensor:
    """Invert a tensor. One that is singular within rounding is refused; see `pinv`.

    Parameters
    ----------
    t
        A tensor whose outputs and inputs fuse to the same space.

    Returns
    -------
    Tensor
        The inverse, a map from the outputs of `t` to its inputs.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 2, 1: 1})
    >>> t = tn.Tensor.random([V], [V], seed=1)
    >>> (tn.inv(t) @ t - tn.Tensor.identity([V])).norm() < 1e-12
    True
    """
    require_tensor(t, "inv")
    return Tensor(t._signature.adjoint, powers.inverse(t._signature, t._data))


@allocates
def pinv(t: Tensor, cutoff: float | None = None) -> Tensor:
    """Take the Moore-Penrose pseudo-inverse: invert the singular values above a cutoff, and drop the rest.

    Parameters
    ----------
    t
        Any tensor. A diagonal one needs no factorization.
    cutoff
        Singular values up to this size count as zero. It is absolute, as in `svd`. By default it is the
        rounding of the largest value of all charges: 1e-14 of it, or more for blocks of over 45 rows.

    Returns
    -------
    Tensor
        A map from the outputs of `t` to its inputs.

    Examples
    --------
    >>> V = tn.Space(tn.symmetry("U1"), {0: 2})
    >>> s = tn.Tensor.from_blocks([V], [V], {0: [[2, 0], [0, 1e-9]]})
    >>> tn.pinv(s, cutoff=1e-6).block(0)
    array([[0.5, 0. ],
           [0. , 0. ]])
    """
    blocks = list(finite_blocks(t, "pinv").values())
    factors = each_block(_diagonal_or_svd, blocks)
    threshold = zero_threshold(cutoff, blocks, [np.abs(s) for _, s, _ in factors])
    inverses = []
    with np.errstate(over="ignore", invalid="ignore"):
        for u, s, v in factors:
            inverted = np.divide(1, s, out=np.zeros_like(s), where=np.abs(s) > threshold)
            inverses.append(inverted if u is None or v is None else (v.conj().T * inverted) @ u.conj().T)
    if not all(np.isfinite(block).all() for block in inverses):
        raise Error("the pseudo-inverse is too large for floating point", "give a larger cutoff")
    reflected = t._signature.adjoint
    return Tensor(reflected, joined(reflected, inverses, t.dtype))


def _diagonal_or_svd(block: np.ndarray) -> tuple[np.ndarray | None, np.ndarray, np.ndarray | None]:
    return (None, block.diagonal(), None) if matrices.is_diagonal(block) else matrices.svd(block)
