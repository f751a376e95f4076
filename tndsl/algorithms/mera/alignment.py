"""Making a repeating layer of a transitional one.

The basis of a transitional layer's coarse sites is left to chance, but a repeating layer takes it for that
of its own fine sites. A wrong sign in it is a trap, which no small step and no larger bond can leave.
The two lattices hold the same state, so the right basis is the one in which their density matrices agree.
"""

from dataclasses import replace

import numpy as np

from tndsl.algorithms.mera.layer import Layer, Tensors
from tndsl.operators.terms import reduced, side_by_side
from tndsl.tensor.factorizations import polar
from tndsl.tensor.tensor import Tensor

GUESSES, TURNS = 16, 5  # random choices of the signs, and the updates of each


def aligned(layer: Layer, fine: Tensors, coarse: Tensors, generator: np.random.Generator) -> Layer:
    """The layer with its coarse sites turned, given the density matrices below and above it."""
    below, above = ([_root(reduced(rho, 0, 2)) for rho in row] for row in (fine, coarse))
    bases = [(_eigenbasis(old), _eigenbasis(new)) for old, new in zip(above, below, strict=True)]

    def overlaps(turns: Tensors) -> list[Tensor]:
        """For each kind of bond, the operator whose trace is 1 if the two states agree."""
        pairs = (side_by_side([turn, turns[(k + 1) % len(turns)]]) for k, turn in enumerate(turns))
        return [a @ pair @ b @ pair.adjoint() for a, pair, b in zip(above, pairs, below, strict=True)]

    def from_random_signs() -> list[Tensor]:
        turns = [old @ _signs(old, generator) @ new.adjoint() for old, new in bases]
        for k in [*range(len(turns))] * TURNS:
            found = overlaps(turns)
            turns[k] = polar((reduced(found[k], 0) + reduced(found[k - 1], 1)) @ turns[k])[0]
        return turns

    guesses = (from_random_signs() for _ in range(GUESSES))
    best = max(guesses, key=lambda turns: sum(overlap.trace().real for overlap in overlaps(turns)))
    gates = (
        gate if placement.is_disentangler else gate @ best[placement.term]
        for gate, placement in zip(layer.gates, layer.geometry.placements, strict=True)
    )
    return replace(layer, gates=tuple(gates))


def _root(rho: Tensor) -> Tensor:
    """The square root gives the light states a say."""
    spectra = {charge: np.linalg.eigh(block) for charge, block in (rho / rho.trace()).blocks.items()}
    blocks = {charge: (v * abs(values) ** 0.5) @ v.conj().T for charge, (values, v) in spectra.items()}
    return Tensor.from_blocks(rho.outputs, rho.inputs, blocks)


def _eigenbasis(pair: Tensor) -> Tensor:
    """That of the first of two sites."""
    rho = reduced(pair, 0)
    blocks = {charge: np.linalg.eigh(block)[1] for charge, block in rho.blocks.items()}
    return Tensor.from_blocks(rho.outputs, rho.inputs, blocks)


def _signs(like: Tensor, generator: np.random.Generator) -> Tensor:
    blocks = {a: np.diag(generator.choice([-1.0, 1.0], n)) for a, n in like.inputs[0].sectors.items()}
    return Tensor.from_blocks(like.inputs, like.inputs, blocks)
