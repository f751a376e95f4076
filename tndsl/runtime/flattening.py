"""Turn the Γ maps of small blocks into flat gathers: one index for each entry, and no cost per block.

That takes memory, and as long as a few runs, so it is done only for a program that keeps being called.
"""

from dataclasses import replace

import numpy as np

from tndsl.runtime import program as p
from tndsl.runtime.arena import aligned_empty
from tndsl.runtime.program import Program
from tndsl.runtime.runner import Runner
from tndsl.runtime.step_tables import gamma_tables

MAX_ENTRIES = 1 << 17  # beyond this the indices crowd the data out of the cache
MAX_BLOCK = 1024  # entries of an average group


def _candidates(program: Program) -> dict[int, int]:
    """The Γ steps of small blocks, with the entries that each writes."""
    sizes, found = program.buffers[:, p.SIZE].tolist(), {}
    for number, step in enumerate(program.steps.tolist()):
        size = sizes[step[p.TARGET]]
        is_small = 0 < size <= min(MAX_BLOCK * step[p.COUNT], MAX_ENTRIES)
        if step[p.KIND] == p.GAMMA and is_small and not step[p.SERIAL]:
            found[number] = size
    return found


def flattening_steps(program: Program) -> list[int]:
    """The Γ steps of small blocks in which each entry comes from exactly one other."""
    return [number for number in _candidates(program) if gamma_tables(program, number).has_single_terms]


def extra_bytes(program: Program) -> int:
    """The most that flattening adds."""
    return sum(_candidates(program).values()) * (program.links.itemsize + program.coefficients.itemsize)


def flattened(program: Program) -> Program:
    """The same program, with a GATHER for each small Γ step that allows it."""
    steps, links, coefficients = program.steps.copy(), [program.links], [program.coefficients]
    for number in flattening_steps(program):
        if found := _probe(program, steps[number]):
            sources, weights = found
            varying = bool((weights != weights[0]).any())
            columns = [p.KIND, p.TERM_SOURCES, p.COEFFICIENTS, p.COUNT]
            steps[number, columns] = p.GATHER, sum(map(len, links)), sum(map(len, coefficients)), varying
            links.append(sources)
            coefficients.append(weights if varying else weights[:1].copy())
    if len(links) == 1:
        return program
    weights = aligned_empty(sum(map(len, coefficients)), program.coefficients.dtype)
    np.concatenate(coefficients, out=weights)
    return replace(program, steps=steps, links=np.concatenate(links), coefficients=weights)


def _probe(program: Program, step: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Learn the source and the weight of each entry, by mapping all ones, and then 0, 1, 2, …"""
    target, source = program.buffers[step[[p.TARGET, p.SOURCE]], p.SIZE].tolist()
    steps = np.array([step, step])
    steps[:, [p.KIND, p.TARGET, p.SOURCE, p.SECOND]] = (p.CLEAR, 0, 0, 0), (p.GAMMA, 0, 1, 0)
    buffers = np.array([[p.RESULTS, 0, target], [p.FIRST_OPERAND, 0, source]], np.int64)
    alone = replace(
        program, steps=steps, buffers=buffers, seconds=np.zeros(2), arena_size=0, results_size=target
    )
    run, operand = Runner(alone).run, np.ones(source, program.coefficients.dtype)
    weights = run([operand.ctypes.data])
    if not (np.abs(weights) > 1e-100).all() or np.abs(weights).max() > 1e100:
        return None
    operand[:] = np.arange(source)
    places = run([operand.ctypes.data])
    places /= weights
    places = np.rint(places.real, out=places.real)
    if not ((places >= 0) & (places < source)).all():  # as a program from a damaged file might have it
        return None
    return places.astype(np.int32), weights
