"""Tensors of a group as ordinary arrays.

The array is Σ_c Σ X_row · block_c · X_column†, with X the splitting trees made of Clebsch-Gordan
coefficients. The trees are never formed: they are applied a vertex at a time, so that the work needs no
more than a few copies of the array.

On a leg the charges stand as they were written, each with its degeneracy index slower than m. In a tree a
dual leg carries ā, and Z[m, m̄] = √d_a C(a, ā; vacuum)[m, m̄]* takes that irrep to the dual basis of a's.
"""

from collections.abc import Mapping
from itertools import accumulate
from math import prod

import numpy as np

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.support.limits import require_memory
from tndsl.symmetry.base import Charge, Symmetry
from tndsl.tensor.blocks import describe_shape, numeric
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space, channel_slices, fuse, fuse_all

TOLERANCE = 1e-10  # how far an array may be from symmetric, relative to its largest entry
_MAX_AXES = 64  # NumPy's
_COPIES = 4
_SAMPLED_ENTRIES = 50  # that a hint looks at

Parts = Mapping[Charge, np.ndarray]  # for each total charge, an array [degeneracy index, m, everything else]


def dense_shape(signature: Signature) -> tuple[int, ...]:
    if not signature.symmetry.has_dense:
        raise Error(
            f"a tensor with the symmetry {signature.symmetry} has no dense array",
            "its charges are not representations of a group; read and write its blocks instead",
        )
    shape = tuple(round(leg.dim) for leg in signature.outputs + signature.inputs)
    if len(shape) > _MAX_AXES:
        raise Error(f"an array has at most {_MAX_AXES} axes, and the tensor has {len(shape)} legs")
    return shape


def to_dense(signature: Signature, data: np.ndarray) -> np.ndarray:
    shape, symmetry = dense_shape(signature), signature.symmetry
    require_memory(_COPIES * data.itemsize * prod(shape), "the dense array")
    if not signature.blocks:
        return np.zeros(shape, data.dtype)
    stretches, width = _stretches(signature)
    parts = {}
    for charge, block in signature.blocks.items():
        dim = round(symmetry.dim(charge))
        parts[charge] = np.zeros((block.rows, dim, width), data.dtype)
        for m in range(dim):
            parts[charge][:, m, stretches[charge]][:, m::dim] = block.of(data)
    half = _split(symmetry, signature.outputs, parts).conj().T
    parts = {c: half[stretches[c]].reshape(b.columns, -1, half.shape[1]) for c, b in signature.blocks.items()}
    return np.ascontiguousarray(_split(symmetry, signature.inputs, parts).conj().T).reshape(shape)


def from_dense(signature: Signature, value: object) -> np.ndarray:
    """The buffer of a symmetric array, given with an axis per leg or as a matrix."""
    shape = dense_shape(signature)
    array = numeric(value, "the dense array")
    rows, columns = prod(shape[: len(signature.outputs)]), prod(shape[len(signature.outputs) :])
    is_vector = 1 in (rows, columns) and array.shape == (rows * columns,)
    if array.shape not in (shape, (rows, columns)) and not is_vector:
        raise Error(
            f"the dense array of a tensor {signature} must be {rows} x {columns}, "
            f"not {describe_shape(array.shape)}",
            f"it may also have an axis per leg, outputs first: the shape {shape}",
        )
    require_memory((_COPIES + 1) * array.nbytes, "reading the dense array")
    data = symmetric_part(signature, array.reshape(shape))
    _require_symmetric(signature, array, to_dense(signature, data).reshape(array.shape))
    return data


def symmetric_part(signature: Signature, array: np.ndarray) -> np.ndarray:
    """The buffer of the symmetric array that is nearest to this one, which has an axis per leg."""
    symmetry, split = signature.symmetry, len(signature.outputs)
    rows, columns = prod(array.shape[:split]), prod(array.shape[split:])
    blocks = [np.empty(0, array.dtype)]
    halves = _join(symmetry, signature.outputs, array.reshape(rows, columns)) if signature.blocks else {}
    for charge, block in signature.blocks.items():
        whole = _join(symmetry, signature.inputs, halves[charge].reshape(-1, columns).conj().T)[charge]
        dim = whole.shape[1]
        blocks.append(np.einsum("jmim->ij", whole.reshape(block.columns, dim, block.rows, dim)).conj() / dim)
    return np.concatenate([block.ravel() for block in blocks])


@cached()
def has_real_basis(symmetry: Symmetry, legs: tuple[Space, ...]) -> bool:
    """Whether all the Clebsch-Gordan coefficients that split these legs are real."""
    vertices = (vertex for left, leg in _steps(symmetry, legs) for vertex in _vertices(left, leg))
    return all(np.abs(coefficients.imag).max() < 1e-14 for *_, coefficients in vertices)


def _require_symmetric(signature: Signature, array: np.ndarray, projected: np.ndarray) -> None:
    symmetry, excess = signature.symmetry, np.abs(array - projected)
    if excess.max(initial=0) > TOLERANCE * np.abs(array).max(initial=0):
        place = np.unravel_index(excess.argmax(), array.shape)
        raise Error(
            f"the dense array breaks the symmetry {symmetry}: its entry {[int(i) for i in place]} is "
            f"{array[place]:.12g}, where the nearest symmetric array has {projected[place] + 0:.12g}",
            "indices count from 0, and each leg's basis is in the order in which its charges were written",
            *_charged_leg_hint(signature, array, projected),
        )


def _charged_leg_hint(signature: Signature, array: np.ndarray, projected: np.ndarray) -> list[str]:
    """Advice for an array without any symmetric part, such as that of a creation operator."""
    if np.abs(projected).max() > TOLERANCE * np.abs(array).max():
        return []
    symmetry, legs = signature.symmetry, signature.outputs + signature.inputs
    advice = "an operator that changes the charge, like a creation operator, needs a charged leg: "
    if any(symmetry.dim(a) != 1 for leg in legs for a in leg._written):
        return [advice + "add an input for the charge that it brings in, with an axis for its components"]

    def change(entry: int) -> Charge:
        """The charge of the entry's outputs, less that of its inputs."""
        total = symmetry.vacuum
        for axis, index in enumerate(np.unravel_index(entry, dense_shape(signature))):
            a = next(a for a, (states, _) in _irreps(legs[axis]).items() if index < states.stop)
            (total,) = symmetry.fuse(total, a if axis < len(signature.outputs) else symmetry.dual(a))
        return total

    entries = np.flatnonzero(np.abs(array) > TOLERANCE * np.abs(array).max())
    changes = {change(entry) for entry in entries[:: 1 + len(entries) // _SAMPLED_ENTRIES]}
    if len(changes) > 1:
        listed = ", ".join(map(symmetry.format, sorted(changes, key=symmetry.order)))
        return [advice + f"this one changes it by {listed}, so write each of those parts as its own tensor"]
    return [advice + f"add the space {{{symmetry.format(*changes)}: 1}} as a last input"]


def _stretches(signature: Signature) -> tuple[dict[Charge, slice], int]:
    """Where each block's columns lie among the pairs (column, m) of all blocks, and the number of pairs."""
    found, end = {}, 0
    for charge, block in signature.blocks.items():
        start, end = end, end + block.columns * round(signature.symmetry.dim(charge))
        found[charge] = slice(start, end)
    return found, end


def _irreps(leg: Space) -> dict[Charge, tuple[slice, np.ndarray]]:
    """For each charge that flows along a leg, its stretch of the axis and the map from its irrep."""
    symmetry = leg.symmetry
    found, end = {}, 0
    for a, degeneracy in leg._written.items():
        dim = round(symmetry.dim(a))
        start, end = end, end + degeneracy * dim
        if leg.is_dual:
            z = dim**0.5 * symmetry.clebsch_gordan(a, symmetry.dual(a), symmetry.vacuum)[:, :, 0, 0].conj()
            found[symmetry.dual(a)] = slice(start, end), z
        else:
            found[a] = slice(start, end), np.eye(dim)
    return found


def _vertices(left: Space, leg: Space) -> list[tuple[Charge, Charge, slice, slice, np.ndarray]]:
    """Each way to split `leg` off: the total, the charge left over, where the channel lies in the total's
    degeneracy index and the charge on the leg's axis, and the coefficients [m left over, m on the leg, m]."""
    irreps, found = _irreps(leg), []
    for way, states in channel_slices(left, leg).items():
        axis, z = irreps[way.right]
        vertex = leg.symmetry.clebsch_gordan(way.left, way.right, way.total)[..., way.vertex]
        found.append((way.total, way.left, states, axis, z @ vertex))
    return found


def _steps(symmetry: Symmetry, legs: tuple[Space, ...]) -> list[tuple[Space, Space]]:
    """Each leg, after all that lies to its left."""
    return list(zip(accumulate(legs, fuse, initial=fuse_all(symmetry, ())), legs, strict=False))


def _split(symmetry: Symmetry, legs: tuple[Space, ...], parts: Parts) -> np.ndarray:
    """Apply the splitting trees, the last leg first: gives the matrix [Kronecker index, everything else]."""
    width = rest = next(iter(parts.values())).shape[2]
    for left, leg in reversed(_steps(symmetry, legs)):
        vertices = [vertex for vertex in _vertices(left, leg) if vertex[0] in parts]
        dtype = np.result_type(*{x.dtype for x in (*parts.values(), *(vertex[-1] for vertex in vertices))})
        split: dict[Charge, np.ndarray] = {}
        for total, a, states, axis, coefficients in vertices:
            count, dim = left._sectors[a], len(coefficients)
            if a not in split:
                split[a] = np.zeros((count, dim, round(leg.dim), rest), dtype)
            piece = parts[total][states]
            piece = np.tensordot(coefficients, piece.reshape(count, -1, *piece.shape[1:]), (2, 2))
            split[a][:, :, axis] += piece.transpose(2, 0, 3, 1, 4).reshape(count, dim, -1, rest)
        parts = {a: part.reshape(*part.shape[:2], -1) for a, part in split.items()}
        rest *= round(leg.dim)
    return parts[symmetry.vacuum].reshape(-1, width)


def _join(symmetry: Symmetry, legs: tuple[Space, ...], matrix: np.ndarray) -> Parts:
    """The inverse of `_split`."""
    parts = {symmetry.vacuum: matrix.reshape(1, 1, -1)}
    for left, leg in _steps(symmetry, legs):
        pieces: dict[Charge, list[np.ndarray]] = {}
        for total, a, _, axis, coefficients in _vertices(left, leg):
            count, (dim, leg_dim, total_dim) = left._sectors[a], coefficients.shape
            piece = parts[a].reshape(count, dim, round(leg.dim), -1)[:, :, axis]
            rest = piece.shape[3]
            piece = np.tensordot(
                piece.reshape(count, dim, -1, leg_dim, rest), coefficients.conj(), ((1, 3), (0, 1))
            )
            pieces.setdefault(total, []).append(piece.swapaxes(2, 3).reshape(-1, total_dim, rest))
        parts = {total: np.concatenate(found) for total, found in pieces.items()}
    return parts
