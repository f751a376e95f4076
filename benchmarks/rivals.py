"""A peer at work, in a process of its own, so that one that compiles without end can be left behind."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from multiprocessing.connection import Connection
from operator import add
from typing import Any

import numpy as np
import opt_einsum

import tndsl as tn
from benchmarks.measure import Job, one_core, race, turn
from benchmarks.peers import Peer
from benchmarks.workloads import LEFT, LEFT_ORDERS, Row, layer_diagrams

Operands = dict[str, Any]
Jobs = Callable[[Peer], Iterator[Job]]  # the same work in each order worth trying


def contract(
    peer: Peer, operands: Operands, factors: Sequence[str], order: Any, legs: str, outputs: int
) -> Any:
    def visit(order: Any) -> tuple[Any, str]:
        if isinstance(order, int):
            name, letters = factors[order].split()
            return operands[name], letters
        (a, first), (b, second) = map(visit, order)
        shared = [letter for letter in first if letter in second]
        axes = tuple(map(first.index, shared)), tuple(map(second.index, shared))
        return peer.tensordot(a, b, axes), "".join(x for x in first + second if x not in shared)

    tensor, letters = visit(order)
    return peer.transpose(tensor, tuple(map(letters.index, legs)), outputs)


def optimal_order(factors: Sequence[str], legs: str) -> Any:
    equation = ",".join(factor.split()[1] for factor in factors) + "->" + legs
    path, _ = opt_einsum.contract_path(equation, *[(13,) * 4] * len(factors), shapes=True, optimize="dp")
    parts: list[Any] = list(range(len(factors)))
    for pair in path:
        parts.append(tuple(parts.pop(place) for place in sorted(pair, reverse=True)))
    return parts[0]


def checked(
    peer: Peer, names: str, function: Callable[[Operands], list[Any]], expected: Sequence[tn.Tensor]
) -> Job:
    """The peer is handed the adjoints ready made."""
    tensors = peer.row.tensors | {f"{name}'": peer.row.tensors[name].adjoint() for name in "uw"}
    operands = {
        name: peer.tensor(tensors[name].to_dense(), len(tensors[name].outputs)) for name in names.split()
    }
    job = partial(peer.compiled(function), operands)
    for theirs, ours in zip(job(), expected, strict=True):
        array = ours.to_dense()
        np.testing.assert_allclose(peer.dense(theirs), array, atol=1e-10 * np.abs(array).max())
    return job


def left_jobs(peer: Peer) -> Iterator[Job]:
    expected = [peer.row.left()()]
    for order in LEFT_ORDERS:
        yield checked(
            peer, "h u u' w w'", lambda x, order=order: [contract(peer, x, LEFT, order, "ABCD", 2)], expected
        )


def layer_jobs(peer: Peer) -> Iterator[Job]:
    results = [
        [(factors, optimal_order(factors, legs), legs, 1 if name == "w" else 2) for factors, legs in diagrams]
        for name, diagrams in layer_diagrams().items()
    ]
    ascended, environments = peer.row.layer()()
    yield checked(
        peer,
        "rho h u u' w w'",
        lambda x: [
            reduce(add, (contract(peer, x, *diagram) for diagram in diagrams)) for diagrams in results
        ],
        [3 * tensor for tensor in (ascended, *environments)],
    )


def _serve(connection: Connection, kind: type[Peer], row: Row, jobs: Jobs) -> None:
    with one_core():
        ready = {}
        for job in jobs(kind(row)):
            ready[str(len(ready))] = job
            connection.send(False)
        times = race(ready, rounds=2)
        connection.send(True)
        while connection.recv():
            connection.send(turn(ready[min(times, key=times.get)]))


class Rival:
    """Times the peer's fastest order on request. It is not `ready` if an order took too long to set up."""

    def __init__(self, kind: type[Peer], row: Row, jobs: Jobs, patience: float) -> None:
        context, start = multiprocessing.get_context("spawn"), time.perf_counter()
        self._connection, theirs = context.Pipe()
        fresh = Row(row.symmetry, row.degeneracies)
        self._process = context.Process(target=_serve, args=(theirs, kind, fresh, jobs), daemon=True)
        self._process.start()
        theirs.close()  # so that a failed check ends the benchmark, with an EOFError here
        self.ready = False
        while not self.ready and self._connection.poll(patience):
            self.ready = self._connection.recv()
        outcome = "ready" if self.ready else "left out"
        print(f"{row}: {kind.name} {outcome} after {time.perf_counter() - start:.0f} s", file=sys.stderr)
        if not self.ready:
            self.close()

    def turn(self) -> float:
        self._connection.send(True)
        return self._connection.recv()

    def close(self) -> None:
        self._process.kill()
        self._process.join()
