"""The rules for `svd`, `eigh`, `qr`, `lq` and `polar`. The factors are those of an untraced call."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from tndsl.jax import matrices
from tndsl.jax.matrices import ROUNDING, Matrix, dagger
from tndsl.jax.rules import rule
from tndsl.jax.steps import record, value_of
from tndsl.jax.truncations import TruncatedEigh, TruncatedSVD
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.symmetry.base import Charge
from tndsl.tensor import factorizations, spectral
from tndsl.tensor.factors import assemble
from tndsl.tensor.labellings import orders
from tndsl.tensor.matrices import svd as block_svd
from tndsl.tensor.parallel import each_block
from tndsl.tensor.tensor import Tensor

_GAUGE_TOLERANCE = 1e-3  # of the whole gradient
_GAUGE_WARNING = (
    "the function depends on the phases of the vectors of `{}`, or on their basis among equal values. "
    "Those are arbitrary, and the gradient leaves them out"
)


def stored(t: Tensor) -> dict[Charge, Matrix]:
    """Views of the blocks."""
    return {charge: block.of(t._data) for charge, block in t._signature.blocks.items()}


def with_blocks(like: Tensor, blocks: Mapping[Charge, Matrix]) -> Tensor:
    """A tensor with the legs of `like`, and zero where no block is given."""
    made = like._signature
    data = made.zeros(np.result_type(float, *{block.dtype for block in blocks.values()}))
    for charge, block in blocks.items():
        made.blocks[charge].of(data)[...] = block
    return Tensor(made, data)


def _or_zeros(gradients: Sequence[Tensor | None], factors: Sequence[Tensor]) -> list[Tensor]:
    return [with_blocks(x, {}) if g is None else g for g, x in zip(gradients, factors, strict=True)]


def _largest(values: Tensor) -> float:
    return float(np.abs(values._data).max(initial=0))


@rule(factorizations.svd)
def _svd(t: Tensor, *bounds: Any, **named: Any) -> factorizations.SVD:
    x = value_of(t)
    cut = factorizations.svd(x, *map(value_of, bounds), **{k: value_of(v) for k, v in named.items()})
    (a, u, s, v), largest = map(stored, (x, *cut)), _largest(cut.s)
    blocks = {c: TruncatedSVD(a[c], u[c], s[c].diagonal(), dagger(v[c]), largest) for c in s}

    def pull(gradients: list[Tensor]) -> list[tuple[Matrix, Matrix]]:
        g_u, g_s, g_v = map(stored, gradients)
        return each_block(
            lambda _, c: blocks[c].pull(g_u[c], g_s[c], dagger(g_v[c])), [a[c] for c in s], [*s], effort=0.3
        )

    return factorizations.SVD(*_truncation("svd", t, cut, cut.s, blocks, pull))


@rule(spectral.eigh)
def _eigh(t: Tensor, *bounds: Any, **named: Any) -> spectral.Eigensystem:
    x = value_of(t)
    cut = spectral.eigh(x, *map(value_of, bounds), **{k: value_of(v) for k, v in named.items()})
    (a, d, v), largest = map(stored, (x, *cut)), _largest(cut.d)
    blocks = {c: TruncatedEigh(a[c], d[c].diagonal(), v[c], largest) for c in d}

    def pull(gradients: list[Tensor]) -> list[tuple[Matrix, Matrix]]:
        g_d, g_v = map(stored, gradients)
        return each_block(lambda _, c: blocks[c].pull(g_d[c], g_v[c]), [a[c] for c in d], [*d], effort=0.3)

    return spectral.Eigensystem(*_truncation("eigh", t, cut, cut.d, blocks, pull))


def _truncation(
    name: str,
    t: Tensor,
    cut: factorizations.SVD | spectral.Eigensystem,
    values: Tensor,
    blocks: Mapping[Charge, TruncatedSVD | TruncatedEigh],
    pull: Callable[[list[Tensor]], list[tuple[Matrix, Matrix]]],
) -> list[Any]:
    """The factors, the error and the discarded weight, traced. `pull` takes the factors' gradients."""
    x, factors = value_of(t), list(cut)

    def pullback(*gradients: Any) -> list[Tensor]:
        *of_factors, g_error, g_weight = gradients
        filled = _or_zeros(of_factors, factors)
        pulled = pull(filled)
        sizes = [g.norm() * (_largest(f) if f is values else 1) for g, f in zip(filled, factors, strict=True)]
        if max((np.abs(free).max() for _, free in pulled), default=0) > _GAUGE_TOLERANCE * sum(sizes):
            warnings.warn(_GAUGE_WARNING.format(name), AccuracyWarning, stacklevel=1)
        total = with_blocks(x, {charge: g for charge, (g, _) in zip(blocks, pulled, strict=True)})
        if cut.error and (g_error or g_weight):
            rest = with_blocks(x, stored(x) | {charge: block.rest for charge, block in blocks.items()})
            total += (g_error or 0) / cut.error * rest
            total += 2 * (g_weight or 0) / x.norm() ** 2 * (rest - cut.discarded_weight * x)
        return [total]

    return record([t], [*factors, cut.error, cut.discarded_weight], pullback)


@rule(factorizations.qr)
def _qr(t: Tensor) -> tuple[Tensor, ...]:
    return _triangular_split(t, is_qr=True)


@rule(factorizations.lq)
def _lq(t: Tensor) -> tuple[Tensor, ...]:
    return _triangular_split(t, is_qr=False)


def _triangular_split(t: Tensor, is_qr: bool) -> tuple[Tensor, ...]:
    """An LQ is the QR of the transpose. R is triangular with its columns in the users' order."""
    x = value_of(t)
    factors = factorizations.qr(x) if is_qr else factorizations.lq(x)
    columns = orders(x.symmetry, x.inputs if is_qr else x.outputs, tuple(x._signature.blocks))

    def as_qr(pair: Sequence[Tensor], charge: Charge) -> tuple[Matrix, Matrix]:
        first, second = (y._signature.blocks[charge].of(y._data) for y in pair)
        q, r = (first, second) if is_qr else (second.T, first.T)
        return q, r[:, columns[charge]]

    def pullback(*gradients: Tensor | None) -> list[Tensor]:
        filled, floor = _or_zeros(gradients, factors), ROUNDING * _largest(x)
        total = np.empty(x.size, np.result_type(x.dtype, *(g.dtype for g in filled)))

        def pull(block: Matrix, charge: Charge) -> None:
            q, r = as_qr(factors, charge)
            if np.abs(r.diagonal()).min() <= floor:
                raise Error(
                    f"`{'qr' if is_qr else 'lq'}` has no gradient here: the triangular factor of the block "
                    f"of charge {x.symmetry.format(charge)} has a zero on its diagonal",
                    "split the tensor by `svd` with a cutoff",
                )
            (block if is_qr else block.T)[:, columns[charge]] = matrices.qr(q, r, *as_qr(filled, charge))

        blocks = stored(gradient := Tensor(x._signature, total))
        each_block(pull, blocks.values(), [*blocks], effort=0.2)
        return [gradient]

    return tuple(record([t], factors, pullback))


@rule(factorizations.polar)
def _polar(t: Tensor) -> tuple[Tensor, ...]:
    x = value_of(t)
    w, p = factorizations.polar(x)

    def pullback(*gradients: Tensor | None) -> list[Tensor]:
        g_w, g_p = _or_zeros(gradients, (w, p))
        floor = ROUNDING * _largest(p)

        def pull(block: Matrix, g: Matrix) -> Matrix:
            factors = block_svd(block)
            return matrices.of_singular_values(factors, np.ones_like(factors[1]), np.zeros(()), floor)(g)

        # p = w† t, and w has the vectors of t with every singular value set to 1.
        pulled = each_block(pull, stored(x).values(), [*stored(g_w + x @ g_p.adjoint()).values()])
        return [assemble(x._signature, pulled, np.result_type(x.dtype, g_w.dtype, g_p.dtype)) + w @ g_p]

    return tuple(record([t], [w, p], pullback))
