"""Random networks, and ways to evaluate them that share nothing with the tree moves."""

import random
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import opt_einsum

from tndsl.compiler import Options, compile_contraction
from tndsl.ir.contraction import Contraction, Factor, Kind, Term, Typing
from tndsl.symmetry import Braiding
from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space, channel_slices, fuse
from tndsl.tensor.tensor import Tensor


@dataclass
class Network:
    """`parts` are (kind, wires clockwise, spaces leaving by them, number of outputs, adjoint, tensor)."""

    symmetry: object
    parts: list = field(default_factory=list)
    open: list = field(default_factory=list)  # (wire, space), clockwise
    outputs: int = 0

    def lowered(self):
        """Its contraction, its typing and its operands."""
        factors, operands, ports = [], [], []
        for kind, wires, spaces, outputs, adjoint, tensor in self.parts:
            sides = tuple(wires[:outputs]), tuple(wires[outputs:][::-1])
            factors.append(Factor(kind, *sides, len(operands) if tensor is not None else -1, adjoint))
            operands.append(tensor) if tensor is not None else ports.append(tuple(spaces))
        wires, spaces = [wire for wire, _ in self.open], [space for _, space in self.open]
        term = Term(1, tuple(factors), tuple(wires[: self.outputs]), tuple(wires[self.outputs :][::-1]))
        typing = Typing(
            self.symmetry,
            tuple(t._signature for t in operands),
            any(t.dtype == complex for t in operands),
            (signature(self.symmetry, *sides_of(spaces, self.outputs)),),
            tuple(ports),
        )
        return Contraction(((term,),)), typing, operands

    def compile(self, **options):
        contraction, typing, operands = self.lowered()
        return compile_contraction(contraction, typing, Options(**options)), operands

    def value(self, **options):
        compiled, operands = self.compile(**options)
        return compiled.run(operands)[0]

    def source(self):
        """As a network `f` of the language, and its arguments: the tensors and the built-in legs' spaces."""
        factors, arguments = [], {}

        def named(value):
            arguments[f"x{len(arguments)}"] = value
            return f"x{len(arguments) - 1}"

        def brackets(wires, outputs, spaces=None):
            legs = [f"i{wire}" for wire in wires[:outputs] + wires[outputs:][::-1]]
            if spaces:
                legs = [
                    f"{leg}:{named(s)}"
                    for leg, s in zip(legs, sum(sides_of(spaces, outputs), ()), strict=True)
                ]
            return f"[{' '.join(legs[:outputs])}; {' '.join(legs[outputs:])}]"

        for kind, wires, spaces, outputs, adjoint, tensor in self.parts:
            name = ["cap", "id", "cup"][outputs] if kind is Kind.WIRE else kind.value
            name = name if tensor is None else named(tensor)
            factors.append(
                name + "'" * adjoint + brackets(wires, outputs, spaces if tensor is None else None)
            )
        head = brackets([wire for wire, _ in self.open], self.outputs) if self.open else ""
        return f"network f({', '.join(arguments)}){head} = {' * '.join(factors)}", arguments

    def with_data(self):
        """The same network with every crossing, twist, fuse and flip written out as a tensor."""
        parts = []
        for kind, wires, spaces, outputs, adjoint, tensor in self.parts:
            if kind not in (Kind.TENSOR, Kind.WIRE):
                tensor = blocks_of(kind, *sides_of(spaces, outputs), adjoint)
                kind, adjoint = Kind.TENSOR, False
            parts.append((kind, wires, spaces, outputs, adjoint, tensor))
        return Network(self.symmetry, parts, self.open, self.outputs)

    def einsum(self):
        """Every wire a plain index sum. A bare wire is an identity matrix however it is bent."""
        arguments = [np.ones(()), []]
        for kind, wires, spaces, outputs, adjoint, tensor in self.with_data().parts:
            if kind is Kind.WIRE:
                array = np.eye(round(spaces[0].dim))
            else:
                array = (tensor.adjoint() if adjoint else tensor).to_dense()
            arguments += [array, [*wires[:outputs], *wires[outputs:][::-1]]]
        wires = [wire for wire, _ in self.open]
        return opt_einsum.contract(*arguments, wires[: self.outputs] + wires[self.outputs :][::-1])


def sides_of(spaces, outputs):
    return tuple(spaces[:outputs]), tuple(space.dual for space in spaces[outputs:][::-1])


def blocks_of(kind, outputs, inputs, adjoint):
    """Straight from the definitions: R on each channel, θ on each charge, or identity blocks."""
    symmetry = outputs[0].symmetry
    blocks = {
        c: np.eye(b.rows, dtype=complex) for c, b in signature(symmetry, outputs, inputs).blocks.items()
    }
    if kind is Kind.UNDER:
        return blocks_of(Kind.OVER, inputs, outputs, False).adjoint()
    if kind is Kind.TWIST:
        blocks = {c: block * symmetry.twist(c) ** (-1 if adjoint else 1) for c, block in blocks.items()}
    if kind is Kind.OVER:
        blocks = {c: 0 * block for c, block in blocks.items()}
        for before, columns in channel_slices(*inputs).items():
            for after, rows in channel_slices(*outputs).items():
                if (after.left, after.right, after.total) == (before.right, before.left, before.total):
                    m, n = inputs[0].sectors[before.left], inputs[1].sectors[before.right]
                    swap = np.eye(m * n).reshape(m, n, -1).transpose(1, 0, 2).reshape(m * n, -1)
                    r = symmetry.r_array(before.left, before.right, before.total)
                    blocks[before.total][rows, columns] = r[before.vertex, after.vertex] * swap
    return Tensor.from_blocks(outputs, inputs, blocks)


class Grower:
    """Grows a diagram outwards: each new vertex takes some neighbouring open legs and leaves others."""

    def __init__(self, symmetry, charges, seed, planar=True, width=5):
        self.rng = rng = random.Random(seed)
        self.network, self.planar, self.width = Network(symmetry), planar, width
        self.wires, self.complex = count(), rng.random() < 0.5
        chosen = [
            rng.sample(charges, min(2, len(charges))),
            rng.sample(charges, rng.randint(1, len(charges))),
        ]
        spaces = [Space(symmetry, {c: rng.choice([1, 1, 2]) for c in found}) for found in chosen]
        self.spaces = spaces + [space.dual for space in spaces]

    def grow(self, vertices):
        network, rng = self.network, self.rng
        crossings = network.symmetry.braiding is not Braiding.NONE
        kinds = [Kind.TENSOR] * 5 + [Kind.WIRE] * 2 + [Kind.FUSE, Kind.FLIP]
        kinds += [Kind.OVER, Kind.UNDER, Kind.TWIST] * crossings
        while len(network.parts) < vertices:
            self._turn()
            self._add(rng.choice(kinds), rng.randint(0, min(4, len(network.open))))
        self._turn()
        network.outputs = rng.randint(0, len(network.open))
        rng.shuffle(network.parts)
        return network

    def _turn(self):
        legs = self.network.open
        start = self.rng.randint(0, len(legs))
        legs[:] = legs[start:] + legs[:start] if self.planar else self.rng.sample(legs, len(legs))

    def _add(self, kind, taken):
        network, rng = self.network, self.rng
        size = {Kind.TENSOR: rng.randint(max(taken, 2), 4), Kind.OVER: 4, Kind.UNDER: 4, Kind.FUSE: 3}.get(
            kind, 2
        )
        if taken > size or len(network.open) + size - 2 * taken > self.width:
            return
        met = network.open[:taken][::-1]
        turn, adjoint = (
            rng.randrange(size),
            kind in (Kind.TENSOR, Kind.TWIST, Kind.FUSE) and rng.random() < 0.5,
        )
        spaces = [space.dual for _, space in met] + [rng.choice(self.spaces) for _ in range(size - taken)]
        spaces = self._typed(kind, spaces, taken, turn, adjoint)
        if spaces is None:
            return
        wires = [wire for wire, _ in met] + [next(self.wires) for _ in range(size - taken)]
        ports = spaces[turn:] + spaces[:turn]
        outputs = {Kind.FUSE: 1 + adjoint, Kind.TENSOR: rng.randint(0, size), Kind.WIRE: rng.randint(0, 2)}
        outputs, tensor = outputs.get(kind, size // 2), None
        if kind is Kind.TENSOR:
            legs = sides_of(ports, outputs)[:: -1 if adjoint else 1]
            tensor = Tensor.random(
                *legs, seed=rng.randrange(1000), complex=self.complex and rng.random() < 0.7
            )
            if not tensor.size and rng.random() < 0.97:
                return
        network.open[:taken] = list(zip(wires, spaces, strict=True))[taken:]
        network.parts.append((kind, wires[turn:] + wires[:turn], ports, outputs, adjoint, tensor))

    @staticmethod
    def _typed(kind, spaces, taken, turn, adjoint):
        """Adjust the new legs to what the vertex demands; None if the legs that it meets do not fit."""
        typed = list(spaces)
        if kind in (Kind.OVER, Kind.UNDER):
            typed[2:] = typed[0].dual, typed[1].dual
        elif kind is Kind.FUSE:
            whole = (turn + 2 * adjoint) % 3
            a, b = typed[(whole + 1) % 3], typed[(whole + 2) % 3]
            typed[whole] = fuse(a, b).dual if adjoint else fuse(b.dual, a.dual)
        elif kind is not Kind.TENSOR:
            typed[1] = typed[0].dual.flipped if kind is Kind.FLIP else typed[0].dual
        fits = all(x._key == y._key for x, y in zip(typed[:taken], spaces, strict=False))
        return typed if fits and max(space.dim for space in typed) < 30 else None


def close(first, second, tolerance=1e-10):
    return np.allclose(first, second, rtol=0, atol=tolerance * max(1, np.abs(second).max(initial=0)))
