"""Bring the small matrix of a product into the form that the kernel reads.

Its rows are filled up to whole vectors. If it is complex, each row is followed by i times that row, which is
what the imaginary part of the other factor multiplies.
"""

import numpy as np

from tndsl.runtime.pipelines.code import Code, InstructionMaker, Passage, Spot
from tndsl.runtime.pipelines.stages import Stage


class Packer:
    def __init__(self, maker: InstructionMaker, code: Code) -> None:
        self.maker, self.code = maker, code
        self._packed: dict[tuple[object, ...], Spot] = {}

    def size(self, rows: int, columns: int) -> int:
        """The entries of a packed matrix."""
        return rows * self.maker.parts * self.maker.padded(columns)

    def constant(self, stage: Stage, matrix: np.ndarray, weight: complex) -> Spot:
        """Pack the coefficients of a Γ map, here and now."""
        (rows, columns), weights = matrix.shape, self._weights(stage, weight)
        packed = np.zeros((rows, len(weights), self.maker.padded(columns)), self.maker.dtype)
        packed[:, :, :columns] = matrix[:, None] * np.array(weights)[:, None]
        return self.maker.constant(packed)

    def operand(self, stage: Stage, addresses: np.ndarray, weight: complex) -> Spot:
        """Have a matrix of the stage's small operand packed, once, before any slice runs."""
        assert stage.other is not None
        key = stage, addresses.shape, addresses.tobytes(), weight
        if key not in self._packed:
            spot = self._packed[key] = self.maker.extend(self.code.packed, self.size(*addresses.shape))
            self.code.before += self.instructions(stage, Spot(stage.other), addresses, weight, spot)
        return self._packed[key]

    def instructions(
        self, stage: Stage, source: Spot, addresses: np.ndarray, weight: complex, target: Spot
    ) -> Passage:
        """The instructions that pack the matrix at these addresses. Its last column fills up the rows."""
        (rows, columns), weights = addresses.shape, self._weights(stage, weight)
        if not rows:
            return []
        padded, runs = self.maker.padded(columns), None
        index = addresses.take(np.arange(padded), axis=1, mode="clip")
        if len(weights) == 2:
            runs = np.stack([2 * padded * np.arange(rows), np.full(rows, padded)], axis=1)
        spots = [Spot(target.buffer, target.offset + part * padded) for part in range(len(weights))]
        return [
            self.maker.gather(source, index, spot, runs, factor, conjugates=stage.conjugates_other)
            for spot, factor in zip(spots, weights, strict=True)
        ]

    def _weights(self, stage: Stage, weight: complex) -> list[complex]:
        """The factor of each copy of a row. The sign of i conjugates the large operand, where that is due."""
        if self.maker.parts == 1:
            return [weight]
        return [weight, weight * (-1j if stage.conjugates_source else 1j)]
