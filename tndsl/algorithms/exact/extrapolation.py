"""The limit of a sequence over sizes, whose corrections are powers with an unknown exponent.

A critical chain's corrections go as L^-(i w + 2 j), where w comes from its leading irrelevant operator and
the even powers from the lattice; from the second order on there may be a factor ln L. A few sizes cannot fix
them all, and a fit that picks some has no honest error.

So every term gets a random Gaussian amplitude, which makes each choice of w a linear Bayesian model.
The limit is averaged over the models, each weighed by how well it explains the data, and the error holds both
their disagreement and what each leaves open.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

_EXPONENTS = np.arange(4, 61) / 20  # w; a logarithm looks like the smallest
_WHOLE = 10.0  # how much likelier a whole w is than any other, since currents and descendants have one
_STRENGTHS = (1.0, 0.1, 0.01)  # of the irrelevant operator, beside the lattice
_REACHES = (0.12, 0.25, 0.5, 1.0)  # the size at which all terms are alike, over the smallest size
_ORDERS = [(i, j) for i, j in product(range(7), repeat=2) if i or j]
_ROUNDING = 1e-9  # of the data, beside their corrections
_CONFIDENCE = 0.95  # the error is this quantile of Student's t, since σ too is estimated from the few sizes


class Estimate(NamedTuple):
    value: float
    error: float


class _Models(NamedTuple):
    """Arrays over the models."""

    whiten: np.ndarray  # with an overall amplitude σ, `whiten @ data` are independent and of variance σ²
    limit: np.ndarray  # the expected limit is `limit @ data`
    variance: np.ndarray  # of the limit, over σ²
    log_weight: np.ndarray


def extrapolated(sizes: Sequence[int], values: np.ndarray, bulk: bool = False) -> Estimate:
    """The limit of the values at ascending sizes. With `bulk` they also hold a multiple of L², which goes."""
    from scipy.special import stdtrit

    models, freedom = _models(tuple(sizes), bulk), len(sizes) - 1 - bulk
    if bulk:  # what the models cannot see is taken out first, to keep the digits
        squares = np.square(sizes)
        values = values - squares * (values[-1] - values[-2]) / (squares[-1] - squares[-2])
    if not (unit := np.ptp(values)):
        return Estimate(float(values[-1]), 0.0)
    data = (values - values[-1]) / unit
    misfits = ((models.whiten @ data) ** 2).sum(axis=1)
    evidence = models.log_weight - freedom / 2 * np.log(misfits)
    weights = np.exp(evidence - evidence.max())
    limits = models.limit @ data
    mean = np.average(limits, weights=weights)
    variance = np.average(models.variance * misfits / freedom + (limits - mean) ** 2, weights=weights)
    return Estimate(
        float(values[-1] + unit * mean), float(unit * stdtrit(freedom, _CONFIDENCE) * variance**0.5)
    )


@lru_cache(maxsize=16)
def _models(sizes: tuple[int, ...], bulk: bool) -> _Models:
    from scipy.linalg import null_space

    lengths, (i, j) = np.array(sizes) / sizes[0], np.transpose(_ORDERS)
    w, strength, reach = np.transpose(list(product(_EXPONENTS, _STRENGTHS, _REACHES)))[:, :, None, None]
    terms = strength**i * (reach / lengths[:, None]) ** (i * w + 2 * j)  # [model, size, term]
    logarithms = terms * np.log(lengths[:, None] / reach) * (i > 1)
    terms = np.concatenate([terms, logarithms], axis=2)
    terms /= np.linalg.norm(terms, axis=(1, 2), keepdims=True)
    terms = np.concatenate([terms, np.tile(_ROUNDING * np.eye(len(sizes)), (len(terms), 1, 1))], axis=2)

    # The limit and the bulk are free. So a model is judged by the differences in which both cancel.
    free = np.array([lengths**0, lengths**2][: 1 + bulk])
    differences, rough = null_space(free).T, np.linalg.pinv(free)[:, 0]
    u, singular, v = np.linalg.svd(differences @ terms, full_matrices=False)
    whiten = u.mT @ differences / singular[:, :, None]
    bias = rough @ terms  # of the rough limit, from each term
    known = np.einsum("mkt,mt->mk", v, bias)
    return _Models(
        whiten,
        rough - np.einsum("mk,mks->ms", known, whiten),
        ((bias - np.einsum("mk,mkt->mt", known, v)) ** 2).sum(axis=1),
        np.log(np.where(w.ravel() % 1, 1, _WHOLE)) - np.log(singular).sum(axis=1),
    )
