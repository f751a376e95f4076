"""The two ways back through an open diagram: its program reversed, and its environments contracted anew."""

from dataclasses import replace

import jax
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.catalogue import BY_NAME
from tests.compiler.networks import Grower, close
from tests.jax.differences import error, probe
from tndsl.compiler import Options
from tndsl.jax import keeping
from tndsl.jax.keeping import KeepingProgram
from tndsl.runtime.validation import validate

V = tn.Space(tn.symmetry("Z(3)"), {0: 2, 1: 1})
T = tn.Tensor.random([V, V], [V], 1, complex=True)
SOURCE = "network f(t)[a; d] = t[a b; c] * t'[c; e b] * t[e g; h] * t'[h; d g]"


@pytest.mark.parametrize("name", ["Z(3)", "A4", "Fermion", "Fibonacci"])
@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), size=st.integers(2, 6))
def test_a_reversed_program_is_the_adjoint_of_the_change(name, seed, size):
    """A network is linear in each operand, so its change along dx is its value with dx in that place."""
    case = BY_NAME[name]
    contraction, typing, operands = Grower(case.symmetry, case.charges, seed, width=4).grow(size).lowered()
    wanted = tuple(k for k in range(len(operands)) if (k + seed) % 3)
    program = KeepingProgram.of(contraction, typing, Options(), wanted)
    (y,), pullback = program.run(operands)
    assert close(y._data, program._plain.run(operands)[0]._data)

    def like(t):
        return tn.Tensor.random(t.outputs, t.inputs, seed, t.dtype == complex, symmetry=t.symmetry)

    back = program._backward((0,)).program
    sizes = [*(t.size for t in operands), program._forward.program.results_size, y.size]
    validate(back, sizes, [operands[k].size for k in wanted], typing.is_complex)
    gradients = pullback(like(y))
    for k in wanted:
        (dy,) = program._plain.run([*operands[:k], like(operands[k]), *operands[k + 1 :]])
        assert gradients[k].inner(like(operands[k])).real == pytest.approx(like(y).inner(dy).real, abs=1e-9)


def kept_by(network):
    before = KeepingProgram.bytes_kept
    record = jax.vjp(network, T)
    kept = KeepingProgram.bytes_kept - before
    del record
    assert KeepingProgram.bytes_kept == before
    return kept


def test_a_record_keeps_intermediates_only_within_its_bounds(monkeypatch):
    f = tn.module(SOURCE).f
    once = kept_by(f)
    assert kept_by(lambda t: [f(t), f(t), f(t)]) == 3 * once > 0
    assert kept_by(lambda t: tn.contract("f(t)", f=f, t=t, memory_limit="1GB")) == 0
    monkeypatch.setattr(keeping, "MOST_BYTES", 1.5 * once)
    assert kept_by(lambda t: [f(t), f(t), f(t)]) == once
    assert error(lambda t: probe(f(t), f(2 * t)), T) < 1e-8


@pytest.mark.parametrize(("share", "keeps"), [(0.3, False), (0.9, True)])
def test_keeping_gives_way_to_pipelines_that_take_over_most_steps(monkeypatch, share, keeps):
    monkeypatch.setattr(keeping, "calls_to_repay_pipelines", lambda program: 1.5)
    monkeypatch.setattr(keeping, "pipelined", lambda x, threads: replace(x, seconds=share * x.seconds))
    f = tn.module(SOURCE).f
    tn.clear_cache()
    assert [kept_by(f) > 0 for _ in range(3)] == [True, keeps, keeps]
    tn.clear_cache()
