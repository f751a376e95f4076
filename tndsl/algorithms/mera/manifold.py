"""The manifold of circuits: every block of every gate is an isometry.

A tangent to the block g is X = gA + Z, with A anti-Hermitian and g†Z = 0. Tangents of a whole circuit are
flat real vectors of the entries of all A and Z, which are carried from one point to the next as they stand.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tndsl.algorithms.mera.layer import Circuit
from tndsl.algorithms.mera.problem import Evaluation
from tndsl.operators.arguments import require_finite
from tndsl.tensor.factorizations import polar
from tndsl.tensor.space import Space, fused
from tndsl.tensor.tensor import Tensor

DAMPING = 0.02  # the least curvature of a gate, as a part of its gradient


@dataclass
class _GateBlock:
    gate: np.ndarray
    root: float  # of the quantum dimension
    start: int  # in a tangent
    basis: np.ndarray  # eigenvectors of the density matrix on the gate's inputs
    curvatures: np.ndarray  # its eigenvalues, on the energy scale of the layer

    def of(self, tangent: np.ndarray) -> np.ndarray:
        """This block's A, with Z below it unless the block is unitary."""
        m, n = self.gate.shape
        rows = n + m if m > n else n
        return tangent[self.start : self.start + rows * n].reshape(rows, n)


class TangentSpace:
    """The gradient and the metric at one point.

    The metric Re tr(X† X ρ) measures how far the state itself moves (Hauru, Van Damme and Haegeman,
    SciPost Phys. 10, 040). Its inverse is the preconditioner.
    """

    def __init__(self, point: Evaluation) -> None:
        self._circuit = point.circuit
        self._blocks: list[list[list[_GateBlock]]] = []
        rho, size, found = point.closure.densities, 0, []
        for level in reversed(range(len(point.circuit))):
            layer = point.circuit[level]
            densities = layer.gate_densities(rho)
            rho, environments = layer.environments(rho, point.terms[level])
            found.append((level, layer, densities, environments))
        tensors = [t for _, layer, _, environments in found for t in (*layer.gates, *environments)]
        self.dtype = np.result_type(*{t.dtype for t in tensors})
        pieces: list[np.ndarray] = []
        for level, layer, densities, environments in reversed(found):
            scale = float(layer.geometry.scheme.factor) ** (-level / 2)  # terms flatten as they ascend
            self._blocks.append([])
            for gate, density, environment in zip(layer.gates, densities, environments, strict=True):
                blocks, first = [], len(pieces)
                require_finite(environment.norm(), "the gradient")
                for (root, g), (_, e), (_, r) in zip(
                    *map(_weighted_blocks, (gate, environment, density)), strict=True
                ):
                    g /= root
                    values, basis = np.linalg.eigh(r)
                    blocks.append(_GateBlock(g, root, size, basis, scale / root * values))
                    pieces.append(_tangent(g, 2 * e.conj().T).ravel())
                    size += len(pieces[-1])
                # Directions without weight would take steps without bound.
                floor = DAMPING * np.linalg.norm(np.concatenate(pieces[first:]))
                floor += 1e-14 * scale * abs(density.trace())
                for block in blocks:
                    block.curvatures = np.hypot(block.curvatures, floor)
                self._blocks[-1].append(blocks)
        self.gradient = np.concatenate(pieces, dtype=self.dtype).view(float)

    def preconditioned(self, tangent: np.ndarray) -> np.ndarray:
        source = tangent.view(self.dtype)
        result = np.empty_like(source)
        for block in (block for layer in self._blocks for gate in layer for block in gate):
            x, target, v, c = block.of(source), block.of(result), block.basis, block.curvatures
            n, back = len(c), v.conj().T
            target[:n] = v @ ((back @ x[:n] @ v) * (2 / (c[:, None] + c))) @ back
            if len(x) > n:
                target[n:] = _outside(block.gate, x[n:]) @ ((v / c) @ back)
        return result.view(float)

    def moved(self, tangent: np.ndarray) -> Circuit:
        """The circuit whose gates are the isometries nearest to g + X."""
        source = tangent.view(self.dtype)

        def shifted(block: _GateBlock) -> np.ndarray:
            """g + X, as `to_vector` weighs it."""
            x, g = block.of(source), block.gate
            n = g.shape[1]
            moved = block.root * g + g @ x[:n]
            return moved + _outside(g, x[n:]) if len(x) > n else moved

        def retracted(gate: Tensor, blocks: list[_GateBlock]) -> Tensor:
            vector = np.concatenate([shifted(block).ravel() for block in blocks])
            return polar(Tensor.from_vector(vector, gate))[0]

        return tuple(
            replace(layer, gates=tuple(map(retracted, layer.gates, blocks)))
            for layer, blocks in zip(self._circuit, self._blocks, strict=True)
        )


def _weighted_blocks(t: Tensor) -> list[tuple[float, np.ndarray]]:
    """√d_c and √d_c times the block, for each charge c."""
    vector = t.to_vector()
    return [(root, vector[part].reshape(shape)) for root, part, shape in _layout(t.outputs, t.inputs)]


@lru_cache(maxsize=1024)
def _layout(
    outputs: tuple[Space, ...], inputs: tuple[Space, ...]
) -> list[tuple[float, slice, tuple[int, int]]]:
    """Where `to_vector` puts each block."""
    symmetry, columns = outputs[0].symmetry, fused(*inputs).sectors
    layout, start = [], 0
    for charge, rows in fused(*outputs).sectors.items():
        if charge in columns:
            size = rows * columns[charge]
            layout.append((symmetry.dim(charge) ** 0.5, slice(start, start + size), (rows, columns[charge])))
            start += size
    return layout


def _tangent(g: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The A and Z of the tangent to g that is nearest to x."""
    along = g.conj().T @ x
    rotation = (along - along.conj().T) / 2
    return np.vstack([rotation, x - g @ along]) if len(g) > g.shape[1] else rotation


def _outside(g: np.ndarray, x: np.ndarray) -> np.ndarray:
    return x - g @ (g.conj().T @ x)
