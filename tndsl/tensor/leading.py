"""The leading singular values of a large block, for an SVD that keeps only a small part of it.

First a subspace is guessed, in one of two ways:

- If the values fall quickly, a few random combinations of the rows span it nearly.
- If they fall slowly, the leading eigenvectors of the Gram matrix A†A do. Its eigenvalues also tell how many
  values this block will keep, before any vector is computed.

Then A itself is decomposed within the subspace, which is refined until two checks pass. Each triplet that is
used must have a residual below `TOLERANCE`, and a bound must show that no larger value lies outside. A block
that fails gets the full SVD.
"""

from dataclasses import dataclass

import numpy as np

from tndsl.tensor import lapack, matrices

TOLERANCE = 1e-12  # of a residual, relative to the block's largest value
LARGEST_SHARE = 0.4  # of a block's columns that a subspace may take and still save time
_ROUNDING = 1e-14
_NARROW_PANEL = 16  # columns that the reduction to a tridiagonal takes at once; its default of 32 is slower
_SPARE = 4  # dimensions beyond those wanted; they speed up the refinement
_MOST_PASSES = 4
_MOST_POWER_STEPS = 4
_FAST_DECAY = 1e-6  # unless the values of a sample of the rows fall this far, a random subspace is not tried
_GRAM_FLOOR = 1e-5  # squaring blurs values below this share of the largest


@dataclass(frozen=True)
class Triplets:
    """The leading part (u * s) @ v of a block, and the Frobenius norm of the rest."""

    u: np.ndarray
    s: np.ndarray
    v: np.ndarray
    rest: float = 0.0


class LeadingPart:
    """One block's search. Making it finds `estimates` of the singular values, and `triplets` ends it."""

    def __init__(self, block: np.ndarray, expected: int) -> None:
        """`expected` is a guess of how many values the block keeps."""
        self._block = block
        self._tall = block if len(block) >= block.shape[1] else block.T
        self._gram: _Gram | None = None
        with np.errstate(over="ignore"):
            self._square = float(np.vdot(block, block).real)  # of the Frobenius norm
        found = None
        width = expected + expected // 4 + 2 * _SPARE
        if width <= LARGEST_SHARE * min(block.shape) and 1e-200 < self._square < 1e200:
            if (basis := _sketched(self._tall, width, expected + 1)) is not None:
                found = self._refined(basis, expected + 1, None)
            if found is None:
                self._gram = _Gram(self._tall)
                self.estimates = np.sqrt(self._gram.values)
                return
        self._found = found or whole(block)
        self.estimates = self._found.s

    def triplets(self, count: int) -> Triplets:
        """Checked triplets: `count` of them, unless the search was over before that number was known."""
        if self._gram is None:
            return self._found
        width, values = count + _SPARE, self.estimates
        if width <= LARGEST_SHARE * len(values) and values[count - 1] > _GRAM_FLOOR * values[0]:
            basis = self._gram.vectors(width)
            if basis is not None and (found := self._refined(basis, count, self._gram.values)):
                return found
        return whole(self._block)

    def _refined(self, basis: np.ndarray, count: int, squares: np.ndarray | None) -> Triplets | None:
        """Subspace iteration from orthonormal columns. `squares` are the Gram eigenvalues, if known."""
        a = self._tall
        for passes_left in reversed(range(_MOST_PASSES)):
            u, s, rotation = matrices.svd(a @ basis)
            v = rotation @ basis.conj().T
            back = u.conj().T @ a
            residuals = np.maximum.accumulate(np.linalg.norm(back - s[:, None] * v, axis=1)) / s[0]
            if residuals[count - 1] <= TOLERANCE:
                break
            gain = (s[-1] / s[count - 1]) ** 2 if s[count - 1] else 1.0
            if residuals[count - 1] * gain**passes_left > TOLERANCE:
                return None
            basis = matrices.qr(back.conj().T)[0]
        lacking = self._square - float(s @ s)
        is_cancelled = lacking < 1e-2 * self._square
        rest = float(np.linalg.norm(a - (u * s) @ v)) if is_cancelled else lacking**0.5
        sound = np.flatnonzero((residuals <= TOLERANCE) & _are_leading(s, rest, squares))
        if not len(sound) or (known := sound[-1] + 1) < count:
            return None
        # The further triplets are orthogonal to the rest, so they add to it in squares.
        u, s, v, rest = u[:, :known], s[:known], v[:known], float(np.hypot(rest, np.linalg.norm(s[known:])))
        return Triplets(u, s, v, rest) if a is self._block else Triplets(v.T, s, u.T, rest)


def whole(block: np.ndarray) -> Triplets:
    return Triplets(*matrices.svd(block))


def _are_leading(s: np.ndarray, rest: float, squares: np.ndarray | None) -> np.ndarray:
    """For each j, whether it is certain that the block has no value above s[j] besides s[:j]."""
    if squares is None:  # what is left without those is the further triplets and the rest
        return np.hypot(np.append(s[1:], 0), rest) <= s + _ROUNDING * np.linalg.norm(s)
    # By Ky Fan's theorem, one more direction can add only what those lack of the sum of the leading squares.
    lacking = squares[1 : len(s) + 1] + np.cumsum(squares[: len(s)] - s**2)
    return lacking + _ROUNDING * np.sum(s**2) <= s**2


def _sketched(tall: np.ndarray, width: int, count: int) -> np.ndarray | None:
    """Orthonormal columns near the `count` leading right vectors, or None if the values fall slowly."""
    sample = tall[:: len(tall) // width][:width]
    squares = np.linalg.eigvalsh(sample @ sample.conj().T)
    if squares[0] > _FAST_DECAY**2 * squares[-1]:
        return None
    weights = np.random.default_rng(0).uniform(-1, 1, (width, len(tall)))  # the same on every run
    basis, triangle = matrices.qr((weights @ tall).conj().T)
    sizes = triangle.diagonal().real  # roughly in proportion to the singular values
    outside = float(sizes[-_SPARE:].max())
    if outside <= TOLERANCE * sizes[0]:
        return basis
    residual, gain = outside / sizes[0], (outside / max(sizes[count - 1], outside)) ** 2
    if residual * gain**_MOST_POWER_STEPS > TOLERANCE:
        return None
    while residual > TOLERANCE:
        basis, residual = matrices.qr(((tall @ basis).conj().T @ tall).conj().T)[0], residual * gain
    return basis


class _Gram:
    """A†A in tridiagonal form, from which all eigenvalues and a few eigenvectors are cheap."""

    def __init__(self, tall: np.ndarray) -> None:
        from scipy.linalg import eigvalsh_tridiagonal

        n = self._size = tall.shape[1]
        self._is_complex = tall.dtype.kind == "c"
        self._reflectors = (tall.T @ tall.conj()).T  # in Fortran's order
        self._diagonal, self._beside, self._scales = np.empty(n), np.empty(n - 1), np.empty(n - 1, tall.dtype)
        self._work = np.empty(2 * matrices.PANEL * (n + matrices.PANEL), tall.dtype)
        outputs = self._diagonal, self._beside, self._scales, self._work, _NARROW_PANEL * n
        lapack.call("zhetrd" if self._is_complex else "dsytrd", "L", n, self._reflectors, n, *outputs)
        self._ascending = eigvalsh_tridiagonal(self._diagonal, self._beside, lapack_driver="sterf")
        self.values = np.maximum(self._ascending[::-1], 0)

    def vectors(self, count: int) -> np.ndarray | None:
        """Orthonormal columns that span the leading eigenvectors, or None if inverse iteration fails."""
        n, found = self._size, np.empty((self._size, count), order="F")
        unsplit = lapack.integers(n, 1), lapack.integers(n, n)
        scratch = np.empty(5 * n), lapack.integers(n), lapack.integers(count)
        wanted = count, self._ascending[-count:]
        failed = lapack.call("dstein", n, self._diagonal, self._beside, *wanted, *unsplit, found, n, *scratch)
        if failed or not np.isfinite(found).all():
            return None
        found = np.asfortranarray(matrices.qr(found[:, ::-1])[0], self._reflectors.dtype)
        reflection = "L", "L", "N", n, count, self._reflectors, n, self._scales
        lapack.call(
            "zunmtr" if self._is_complex else "dormtr", *reflection, found, n, self._work, len(self._work)
        )
        return found
