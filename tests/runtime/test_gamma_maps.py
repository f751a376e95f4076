"""The kernel of Γ maps against NumPy, on groups of any shape and with any strides."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.runtime.harness import run_between_guards
from tndsl.runtime import program as p
from tndsl.runtime.validation import validate


def one_group(extents, reads, writes, terms, weights, add, sizes):
    """A program that fills its results with the second operand, and then maps the first to them."""
    written, sources = terms.nonzero()
    starts = np.searchsorted(written, np.arange(len(writes) + 1))
    tables = np.concatenate([extents, reads.ravel(), writes.ravel()])
    steps = np.zeros((2, p.STEP_WIDTH), np.int64)
    steps[:, : p.COUNT + 1] = (p.CONJUGATE, 0, 2, 2, 0, 0), (p.GAMMA, 0, 1, 1, add, 1)
    steps[1, [p.RANK, p.READS, p.WRITES]] = len(extents), len(extents), len(extents) + reads.size
    steps[1, [p.TERMS, p.TERM_SOURCES]] = 4, 4 + len(starts)
    links = np.concatenate([[0, 0, len(reads), len(writes)], starts, sources]).astype(np.int32)
    memories = p.RESULTS, p.FIRST_OPERAND, p.FIRST_OPERAND + 1
    buffers = np.column_stack([memories, [0, 0, 0], [sizes[1], *sizes]])
    widest = len(reads) + len(writes)
    program = p.Program(
        steps, links, weights[written, sources], tables, buffers, np.ones(2), 0, sizes[1], widest
    )
    validate(program, sizes, sizes[1:], False)
    return program


def stacked(count, extents, order, gap):
    """The offsets and strides of trees that lie one after another, with their axes in this order."""
    strides, size = np.zeros(len(extents), int), 1
    for axis in order:
        strides[axis], size = size, size * extents[axis] + gap
    return np.array([[tree * size, *strides] for tree in range(count)]), int(count * size)


@settings(max_examples=80)
@given(
    st.lists(st.sampled_from([1, 2, 3, 5, 8, 19, 70]), max_size=5),
    st.sampled_from([(1, 1), (2, 1), (3, 3), (9, 2)]),
    st.integers(0, 10**6),
    st.sampled_from([1, 3]),
)
@example([600, 3], (9, 2), 1, 1)
def test_every_group_equals_numpy(extents, trees, seed, threads):
    rng, extents = np.random.default_rng(seed), np.array(extents, int)
    extents = extents[extents.cumprod() < 4000]
    add, is_complex, gap, *kept = rng.integers(0, 2, 5).tolist()
    orders = [
        [*range(len(extents))[:k], *rng.permutation(range(k, len(extents)))] for k in (kept[0], any(kept))
    ]
    (reads, source_size), (writes, size) = (
        stacked(n, extents, order, gap) for n, order in zip(trees, orders, strict=True)
    )

    def numbers(*shape):
        return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)

    source, before, terms = numbers(source_size), numbers(size), rng.random(trees[::-1]) < 0.7
    terms[:, 0] = True
    weights = numbers(*terms.shape) * terms
    index = np.indices(extents).reshape(len(extents), extents.prod())
    read, written = (rows[:, :1] + rows[:, 1:] @ index for rows in (reads, writes))
    expected = before.conj().copy()
    expected[written] = add * expected[written] + weights @ source[read]
    program = one_group(extents, reads, writes, terms, weights, add, [source_size, size])
    assert np.abs(run_between_guards(program, [source, before], threads) - expected).max() < 1e-13


def test_an_empty_group_is_skipped_even_if_its_other_extents_overflow():
    extents, rows, one = np.array([2**49] * 30 + [0]), np.ones((1, 32), int), np.ones((1, 1))
    program = one_group(extents, rows, rows, one, one, False, [1, 1])
    assert run_between_guards(program, [one[0], 2 * one[0]]).tolist() == [2]
