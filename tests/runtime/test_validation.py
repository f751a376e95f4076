"""Whatever `validate` lets through stays within its buffers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.catalogue import BY_NAME
from tests.compiler.networks import Grower
from tndsl.runtime.executor import Executor
from tndsl.runtime.validation import validate
from tndsl.support.errors import Error

GUARD = 4096


def compiled(seed):
    case = BY_NAME["SU2"]
    found, operands = Grower(case.symmetry, case.charges, seed).grow(5).compile()
    return found.program, operands


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_the_compilers_programs_are_valid(seed):
    program, operands = compiled(seed)
    is_complex = any(t.dtype == complex for t in operands)
    assert validate(program, [t.size for t in operands], [program.results_size], is_complex) is None


@settings(max_examples=300)
@given(st.integers(0, 5), st.sampled_from(["steps", "links", "tables", "buffers"]), st.data())
def test_an_altered_program_is_refused_or_stays_within_its_memory(seed, name, data):
    program, operands = compiled(seed)
    array = getattr(program, name).copy()
    array.flat[data.draw(st.integers(0, array.size - 1))] += data.draw(
        st.sampled_from([-3, -1, 1, 2, 50, 10**9])
    )
    program = replace(program, **{name: array})
    try:
        validate(program, [t.size for t in operands], [program.results_size], False)
    except Error:
        return
    # Every memory lies between guards of NaN, which a stray read would spread and a stray write would erase.
    sizes = [program.arena_size + program.scratch_size, program.results_size, *(t.size for t in operands)]
    padded = [np.full(size + 2 * GUARD, np.nan, program.coefficients.dtype) for size in sizes]
    arena, results, *given = (memory[GUARD:-GUARD] for memory in padded)
    for memory in (arena, results, *given):
        memory[:] = 1
    Executor(program)._share([x.ctypes.data for x in given], arena, results, 1, (0, len(program.steps)))
    assert not np.isnan(results).any()
    assert all(np.isnan(memory[:GUARD]).all() and np.isnan(memory[-GUARD:]).all() for memory in padded)
    assert all((x == 1).all() for x in given)


def test_smaller_operands_than_were_planned_for_are_refused():
    program, operands = compiled(1)
    with pytest.raises(Error, match="overruns"):
        validate(program, [0] * len(operands), [program.results_size], False)
