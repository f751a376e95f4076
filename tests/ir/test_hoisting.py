"""A contraction cut in two stages has the value of the whole, for any diagram and any fixed tensors."""

import math
import random

from hypothesis import given, settings
from hypothesis import strategies as st

import tndsl as tn
from tests.catalogue import CASES
from tests.compiler.networks import Grower, close
from tndsl.ir import hoisting
from tndsl.language.engine import invariants
from tndsl.symmetry import Braiding


def largest_cut(contraction, typing, is_fixed, options):
    """Every piece that can be made, whether it pays or not."""
    first, rest = hoisting._Cutter(typing, is_fixed, math.inf).cut(contraction)
    return (first, rest) if first.contraction.results else None


def check(case, seed, size):
    is_planar = case.symmetry.braiding is not Braiding.BOSONIC
    network = Grower(case.symmetry, case.charges, seed, planar=is_planar, width=4).grow(size)
    source, arguments = network.source()
    shuffler = random.Random(seed)
    fixed = {name: arguments.pop(name) for name in list(arguments) if shuffler.random() < 0.7}
    found = tn.module(source).f.bind(**fixed)(**arguments)
    assert close(found._data if isinstance(found, tn.Tensor) else found, network.value()._data)


def test_every_cut_keeps_the_value(monkeypatch):
    monkeypatch.setattr(invariants, "_best_cut", largest_cut)
    cases = given(st.sampled_from(CASES), st.integers(0, 10**6), st.integers(4, 8))
    settings(max_examples=15)(cases(check))()
