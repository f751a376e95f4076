"""What is timed: `mera.left` and a whole ternary layer, with every leg the same space."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import tndsl as tn
from benchmarks import diagrams
from benchmarks.measure import Job
from tndsl.compiler import Options
from tndsl.tensor.space import fuse_all

LIBRARY = tn.module("""
import mera
import mera_binary
network layer(rho, h, u, w) = (mera.ascend(h, u, w), env(mera.energy(rho, h, u, w), h, u, w))
""")


def without_pipelines(network: tn.Network) -> tn.Network:
    """The same network, but its programs stay plain however often they run."""
    return network._with(Options(without=frozenset(["pipelines"])))


@dataclass(frozen=True)
class Row:
    symmetry: str
    degeneracies: Mapping[Any, int]

    def __str__(self) -> str:
        return f"{self.symmetry} {','.join(map(str, self.degeneracies.values()))}"

    @cached_property
    def space(self) -> tn.Space:
        return tn.Space(tn.symmetry(self.symmetry), self.degeneracies)

    @cached_property
    def tensors(self) -> dict[str, tn.Tensor]:
        one, two, three = ([self.space] * count for count in (1, 2, 3))
        operators = {name: tn.Tensor.random(two, two, seed) for seed, name in enumerate(("rho", "h", "u"))}
        return operators | {"w": tn.Tensor.random(three, one, 3)}

    def left(self, network: tn.Network = LIBRARY.mera.left) -> Job:
        h, u, w = (self.tensors[name] for name in "huw")
        return lambda: network(h, u, w)

    def layer(self, network: tn.Network = LIBRARY.layer) -> Job:
        rho, h, u, w = self.tensors.values()
        return lambda: network(rho, h, u, w)

    def floor(self) -> Job:
        """The two largest GEMM steps alone: six legs by four, over two."""
        two, four = (fuse_all(self.space.symmetry, (self.space,) * count).sectors for count in (2, 4))
        blocks = [(np.ones((four[c], n)), np.ones((n, n)), np.ones((four[c], n))) for c, n in two.items()]
        return lambda: [np.matmul(a, b, out=c) for a, b, c in blocks * 2]


def u1(*degeneracies: int) -> Row:
    return Row("U1", dict(enumerate(degeneracies, -(len(degeneracies) // 2))))


def su2(*degeneracies: int) -> Row:
    return Row("SU2", dict(enumerate(degeneracies)))


def fibonacci(vacuum: int, tau: int) -> Row:
    return Row("Fibonacci", {1: vacuum, "tau": tau})


ROWS = [
    u1(1, 2, 1),
    u1(2, 4, 2),
    u1(1, 3, 5, 3, 1),
    u1(1, 4, 7, 4, 1),
    Row("Z(2)", {0: 8, 1: 8}),
    su2(2, 2, 1),
    su2(4, 4, 2),
    fibonacci(3, 5),
    fibonacci(5, 8),
]

# The same diagrams for the peers: each factor is a tensor, primed if adjoint, with a letter for each leg.
LEFT = ["w' Aabc", "w' Bdef", "u' cdgi", "h bgjk", "u kilm", "w ajlC", "w mefD"]
CENTER = ["w' Aabc", "w' Bdef", "u' cdgi", "h gijk", "u jklm", "w ablC", "w mefD"]
RIGHT = ["w' Aabc", "w' Bdef", "u' cdgi", "h iejk", "u gjlm", "w ablC", "w mkfD"]

# Every order of LEFT with the least flops, up to its mirror image, by places in the list.
LEFT_ORDERS: list[Any] = [
    (((((0, 2), 3), 4), 5), (1, 6)),
    (((((2, 3), 4), 0), 5), (1, 6)),
    ((((2, 3), 4), (0, 5)), (1, 6)),
    ((((0, 2), 3), (4, 5)), (1, 6)),
]


def layer_diagrams() -> dict[str, list[tuple[list[str], str]]]:
    """For each result of `layer`, its diagrams with their open legs: the closed ones less one factor."""
    found: dict[str, list[tuple[list[str], str]]] = {"rho": [], "h": [], "u": [], "w": []}
    for diagram in (LEFT, CENTER, RIGHT):
        closed = [*diagram, "rho CDAB"]
        for factor in closed:
            name, legs = factor.split()
            if name in found:
                outputs = 3 if name == "w" else 2
                found[name].append(([x for x in closed if x != factor], legs[outputs:] + legs[:outputs]))
    return found


def _contraction(text: str, **names: Any) -> Job:
    return lambda: tn.contract(text, **names)


def chain(length: int = 1000) -> Job:
    space = fibonacci(2, 3).space
    tensors = {f"t{k}": tn.Tensor.isometry([space], [space], k) for k in range(length)}
    product = " * ".join(f"t{k}[i{k}; i{k + 1}]" for k in range(length))
    return _contraction(f"[i0; i{length}] = {product}", **tensors)


def braid_closure() -> Job:
    return _contraction(diagrams.closure(*diagrams.long_braid()), V=fibonacci(0, 1).space)


def grid() -> Job:
    text, tensors = diagrams.grid(6, fibonacci(1, 1).space)
    return _contraction(text, **tensors)


def rotation(row: Row, count: int) -> Job:
    legs, tensor = [f"i{k}" for k in range(count)], tn.Tensor.random([row.space] * count, [], 1)
    return _contraction(f"[{' '.join(legs[1:] + legs[:1])};] = t[{' '.join(legs)};]", t=tensor)
