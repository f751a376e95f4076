"""The flops of our orders for large networks, against cotengra's HyperOptimizer given 3 s.

Only the order is planned, since many of these networks fit no memory. Flops are those of the real blocks.
"""

import time

import tndsl as tn
from benchmarks import graphs
from benchmarks.measure import figure, table
from tndsl.compiler import Options
from tndsl.compiler.graph import Graph, Port
from tndsl.compiler.order.candidates import Candidate, CandidateBuilder
from tndsl.compiler.order.cost import CostModel
from tndsl.compiler.order.intermediates import IntermediatePool
from tndsl.compiler.order.joining import Joiner
from tndsl.compiler.order.planning import best_orders
from tndsl.ir.contraction import Kind

FAMILIES = {"grid": graphs.square_grid, "planar": graphs.planar, "3-regular": graphs.three_regular}
CASES = (50, 8), (100, 4), (150, 2), (200, 4)  # the tensors, and the dimension of a wire
SEED = 2
REFERENCE_SECONDS = 3


def searched(wiring: graphs.Wiring, space: tn.Space, **options) -> tuple[CandidateBuilder, Candidate]:
    """The order that the compiler chooses for a closed network."""
    graph, met = Graph(1), {}
    for operand, wires in enumerate(wiring):
        ports = [Port(space.dual if wire in met else space, 0) for wire in wires]
        for wire, end in zip(wires, graph.add(Kind.TENSOR, ports, operand), strict=True):
            if met.setdefault(wire, end) != end:
                graph.connect(met[wire], end)
    joiner = Joiner(graph, IntermediatePool(share=False), space.symmetry)
    builder = CandidateBuilder(joiner, CostModel(space.symmetry))
    (order,) = best_orders(builder, Options(**options))
    return builder, order


def flops(builder: CandidateBuilder, order: Candidate) -> float:
    """Of all the matrix products, for a symmetry whose charges are their own duals."""
    costs, ports, total = builder.costs, builder.joiner.graph.ports, 0.0
    for node in order.nodes():
        if node.parts:
            sides = builder._divide_legs(*(part.ends for part in node.parts))
            left, summed, right = (costs.fused(tuple(costs.number(ports[e].space) for e in s)) for s in sides)
            total += 2 * sum(n * summed.get(charge, 0) * right.get(charge, 0) for charge, n in left.items())
    return total


def reference(wiring: graphs.Wiring, dimension: int) -> tuple[tuple[int, int], ...]:
    """cotengra's order: the best of greedy and KaHyPar trees, each with its subtrees reconfigured."""
    import cotengra

    inputs = [[cotengra.get_symbol(wire) for wire in wires] for wires in wiring]
    optimizer = cotengra.HyperOptimizer(
        ["greedy", "kahypar"], max_time=REFERENCE_SECONDS, max_repeats=10**6, parallel=False
    )
    return optimizer.search(inputs, [], {index: dimension for row in inputs for index in row}).get_ssa_path()


def timed(wiring: graphs.Wiring, space: tn.Space) -> tuple[float, float]:
    """The flops of the default order, and the seconds that it took to find."""
    tn.clear_cache()
    start = time.perf_counter()
    found = searched(wiring, space)
    return flops(*found), time.perf_counter() - start


def main() -> None:
    rows = []
    for family, make in FAMILIES.items():
        for count, dimension in CASES:
            wiring, degeneracies = make(count, SEED), {0: dimension // 2, 1: dimension // 2}
            bosons, fermions = (tn.Space(tn.symmetry(name), degeneracies) for name in ("Z(2)", "Fermion"))
            theirs = flops(*searched(wiring, bosons, joins=reference(wiring, dimension)))
            ours, seconds = timed(wiring, bosons)
            row = [f"{family}, {len(wiring)}", str(dimension), f"{theirs:.1e}"]
            row += f"{ours / theirs:.2f}", figure(seconds)
            if make is graphs.three_regular:
                row += "", ""
            else:
                planar, seconds = timed(wiring, fermions)
                row += f"{planar / min(ours, theirs):.2f}", figure(seconds)
            rows.append(row)
    header = "graph, tensors", "wire", "cotengra's flops", "Z(2)", "search (s)", "Fermion", "search (s)"
    table(header, rows)
