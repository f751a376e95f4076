"""Whatever `validate` lets through stays within its buffers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.catalogue import BY_NAME
from tests.compiler.networks import Grower
from tests.runtime.harness import run_between_guards
from tndsl.runtime.flattening import flattened
from tndsl.runtime.validation import validate
from tndsl.support.errors import Error


@cache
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
    given = [np.ones(t.size, program.coefficients.dtype) for t in operands]
    for form in program, flattened(program):
        assert not np.isnan(run_between_guards(form, given, arena_holds=1)).any()


def test_smaller_operands_than_were_planned_for_are_refused():
    program, operands = compiled(1)
    with pytest.raises(Error, match="overruns"):
        validate(program, [0] * len(operands), [program.results_size], False)
