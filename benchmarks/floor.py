"""How near a contraction comes to the time of its matrix products: in its first calls, and with pipelines."""

import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from unittest.mock import patch

import numpy as np

import tndsl as tn
from benchmarks import compiling
from benchmarks.measure import Job, figure, hot, no_new_pipelines, once, one_core, race, table
from benchmarks.workloads import LIBRARY, ROWS, Row, fibonacci, su2, u1, without_pipelines
from tndsl.runtime import executor
from tndsl.runtime.program import GEMM, KIND, Program
from tndsl.runtime.runner import release_arenas
from tndsl.runtime.step_tables import product_table

Call = tuple[tn.Network, Sequence[tn.Tensor]]


@dataclass(frozen=True)
class Case:
    name: str
    call: Callable[[], Call]
    floor: Callable[[], Job] | None = None  # by default, all its products


def left(row: Row, is_complex: bool = False) -> Call:
    return LIBRARY.mera.left, [row.tensors[name] * (1 + 1j if is_complex else 1) for name in "huw"]


def layer(row: Row) -> Call:
    return LIBRARY.layer, list(row.tensors.values())


def binary(row: Row) -> Call:
    v = row.space
    h, w = tn.Tensor.random([v] * 3, [v] * 3, 1), tn.Tensor.random([v, v], [v], 2)
    return LIBRARY.mera_binary.left, [h, row.tensors["u"], row.tensors["u"], w, w, w]


def of_compiling(make: Callable[..., partial], symmetry: str) -> Call:
    job = make(symmetry, 3, 0)
    return job.func, job.args


FERMIONS = Row("Fermion * U1", {(n % 2, n): 4 - 3 * abs(n) // 2 for n in range(-2, 3)})
SYMMETRIES = "U1", "Fermion * U1", "SU2"
LEFT = [Case(str(row), partial(left, row), row.floor) for row in (*ROWS, FERMIONS)]
OTHERS = [
    *(Case(f"PEPS corner, {s}", partial(of_compiling, compiling.corner, s)) for s in SYMMETRIES),
    *(Case(f"two DMRG sites, {s}", partial(of_compiling, compiling.two_sites, s)) for s in ("U1", "SU2")),
    *(Case(f"binary MERA, {r}", partial(binary, r)) for r in (u1(2, 4, 2), su2(2, 2, 1), fibonacci(2, 3))),
    *(Case(f"complex `mera.left`, {r}", partial(left, r, True)) for r in (ROWS[2], ROWS[7])),
    *(Case(f"whole layer, {r}", partial(layer, r)) for r in (ROWS[1], ROWS[2], ROWS[5], ROWS[7])),
]


def program_of(job: Job) -> Program:
    with patch.object(executor.Executor, "run", autospec=True, side_effect=executor.Executor.run) as run:
        job()
    return run.call_args.args[0].program


def products(program: Program) -> Job:
    """NumPy's time for the blocks of all GEMM steps. Blocks of one shape share their memory."""
    steps = np.flatnonzero(program.steps[:, KIND] == GEMM)
    shapes = [
        tuple(row[:3]) for step in steps for row in product_table(program, step).tolist() if all(row[:3])
    ]
    ones = partial(np.ones, dtype=program.coefficients.dtype)
    blocks = {(m, n, k): (ones((m, k)), ones((k, n)), ones((m, n))) for m, n, k in shapes}
    in_turn = [blocks[shape] for shape in shapes]
    return lambda: [np.matmul(a, b, out=c) for a, b, c in in_turn]


def timed(case: Case) -> list[str]:
    network, tensors = case.call()
    plain, pipelined = partial(without_pipelines(network), *tensors), partial(network, *tensors)
    with patch.object(executor, "HOT_CALLS", 1):
        program = program_of(plain)
    network.plan(*tensors)
    search = once(partial(hot, pipelined))
    floor = case.floor() if case.floor else products(program)
    with no_new_pipelines():
        times = race({"floor": floor, "plain": plain, "pipelined": pipelined}, rounds=5)
    ratios = times["plain"] / times["floor"], times["pipelined"] / times["floor"]
    due = figure(round(executor.calls_to_repay_pipelines(program)))
    return [
        case.name,
        *(figure(time, 1e3) for time in times.values()),
        *map(figure, ratios),
        due,
        figure(search),
    ]


def report(title: str, cases: Sequence[Case]) -> None:
    with one_core():
        for is_complex in False, True:  # loads the kernels
            network, tensors = left(u1(2, 3, 2), is_complex)
            hot(partial(network, *tensors))
        rows = [timed(case) for case in cases]
    header = (
        "floor (ms)",
        "plain",
        "pipelined",
        "plain / floor",
        "pipelined / floor",
        "from call",
        "search (s)",
    )
    table([title, *header], rows)


def memory(cases: Sequence[Case] = (*LEFT, OTHERS[-2])) -> None:
    """The most that is in use during each kind of call, the cache included, which starts empty."""
    rows = []
    hot(u1(2, 3, 2).left())
    for case in cases:
        network, tensors = case.call()
        job, peaks = partial(network, *tensors), []
        tn.clear_cache()
        release_arenas()
        with one_core(), no_new_pipelines():
            tracemalloc.start()
            for call in (job, job, partial(hot, job), job):
                tracemalloc.reset_peak()
                call()
                peaks.append(figure(tracemalloc.get_traced_memory()[1], 1e-6))
            tracemalloc.stop()
        rows.append([case.name, *peaks])
    table(["`mera.left` (MB)", "first call", "plain", "during the search", "pipelined"], rows)


def real_steps() -> None:
    """Real operands and one crossing: complex arithmetic throughout, against real steps before the phase."""
    v = fibonacci(8, 13).space
    a = tn.Tensor.random([v, v], [v, v], 1)
    crossed = tn.module("network f(a)[i j; k l] = over[i j; m n] * (a @ a @ a)[m n; k l]").f
    with one_core():
        times = race({"complex": partial(crossed, (1 + 0j) * a), "real": partial(crossed, a)})
    table(["operand", "ms"], [[name, figure(time, 1e3)] for name, time in times.items()])


def main() -> None:
    report("`mera.left`", LEFT)
    report("diagram", OTHERS)
    memory()
    real_steps()
