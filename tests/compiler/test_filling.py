"""What the kernel makes of a template, beyond the values that the random networks check."""

import numpy as np

import tndsl as tn
from tests.catalogue import BY_NAME
from tests.compiler.networks import Grower
from tndsl.runtime import arena
from tndsl.runtime import program as p


def test_intermediates_are_placed_as_the_arena_places_them():
    case = BY_NAME["Z(3)"]
    for seed in range(6):
        program = Grower(case.symmetry, case.charges, seed).grow(9).compile()[0].program
        (numbers,) = (program.buffers[:, p.MEMORY] == p.ARENA).nonzero()
        uses = [(program.steps[:, p.TARGET : p.SECOND + 1] == k).any(axis=1).nonzero()[0] for k in numbers]
        rivals = arena.coexisting([(steps[0], steps[-1]) for steps in uses])
        offsets, size = arena.place(program.buffers[numbers, p.SIZE].tolist(), rivals)
        assert (program.buffers[numbers, p.OFFSET].tolist(), program.arena_size) == (offsets, size)


def test_an_axis_of_extent_one_leaves_the_tables_and_returns_with_a_degeneracy():
    network = tn.module("network f(a)[s l; t r] = a[l s; r t]").f
    bond, table_bytes = tn.Space(tn.symmetry("U1"), {0: 2, 1: 3}), []
    for count in (1, 2, 1):
        site = tn.Space(bond.symmetry, {0: 1, 1: count})
        a = tn.Tensor.random([bond, site], [bond, site], seed=1)
        assert np.array_equal(network(a).to_dense(), a.to_dense().transpose(1, 0, 3, 2))
        table_bytes.append(network.plan(a).table_bytes)
    assert table_bytes[0] == table_bytes[2] < table_bytes[1]
