"""Every freedom that another machine's libraries have, taken at random."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np

from tndsl.support.cache import CACHE, Cache

_eigh, _qr, _svd, _inv, _generator = (
    np.linalg.eigh,
    np.linalg.qr,
    np.linalg.svd,
    np.linalg.inv,
    np.random.default_rng,
)


@contextmanager
def another_machine(seed):
    """Within it, LAPACK picks other phases and other bases of degenerate spaces, and rounds otherwise.

    Seeded generators give other numbers too, since NumPy does not promise their streams.
    """
    random = _generator(seed)

    def rounded(array):
        return array * (1 + 2e-16 * random.normal(size=np.shape(array)))

    def rotation(values, like):
        """A unitary that mixes the vectors of equal values."""
        are_equal = abs(values[..., None] - values[..., None, :]) <= 1e-14 * abs(values).max(initial=0)
        noise = random.normal(size=(*are_equal.shape, 2)) @ [1, 1j if np.iscomplexobj(like) else 0]
        u, _, v = _svd(noise * are_equal)
        return u @ v

    def eigh(matrix):
        values, vectors = _eigh(rounded(matrix))
        return values, vectors @ rotation(values, vectors)

    def qr(matrix):
        q, r = _qr(rounded(matrix))
        phases = rotation(np.arange(q.shape[-1]), q)
        return q @ phases, phases.conj().T @ r

    def svd(matrix, **options):
        if not options.get("compute_uv", True):
            return _svd(rounded(matrix), **options)
        u, values, v = _svd(rounded(matrix), **options)
        turn = rotation(values, u)
        return u @ turn, values, turn.conj().swapaxes(-1, -2) @ v

    with ExitStack() as stack:
        stack.enter_context(
            patch.multiple(np.linalg, eigh=eigh, qr=qr, svd=svd, inv=lambda matrix: _inv(rounded(matrix)))
        )
        stack.enter_context(patch.object(np.random, "default_rng", lambda *_: random))
        # An empty cache of its own, so that nothing is remembered in either direction.
        stack.enter_context(patch("tndsl.support.cache.CACHE", Cache(CACHE.info().limit)))
        yield
