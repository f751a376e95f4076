"""Anyon chains as height models, in plain NumPy: the source of the exact values that other tests use.

Nothing here comes from tndsl, and no F symbol is used. A state of n anyons is a walk of n steps on a graph,
whose heights are the charges of the first 0, 1, …, n anyons. The projector of two neighbours on the vacuum is
the Temperley-Lieb generator over its loop value, and needs only the graph's Perron-Frobenius vector.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

# The lowest levels of twelve anyons of the golden chain, by (periodic, total charge).
GOLDEN_LEVELS = {
    (False, 1): [-8.599263448757, -7.743894810137, -7.357431988675, -7.030599563969],
    (False, "tau"): [-8.345000680821, -7.927548178025, -7.545456705327, -7.527088077473],
    (True, 1): [-9.223157333335, -8.371173483415, -7.529011584381, -7.529011584381],
    (True, "tau"): [-8.77912237596, -8.660074205656, -7.952352834904, -7.915590107259],
}


@dataclass(frozen=True)
class HeightModel:
    neighbours: tuple  # of each height; height 0 is the vacuum, and height 1 the anyon
    turns: tuple  # the phases of an exchange in the vacuum channel and in the other, in whole turns

    @cached_property
    def dims(self):
        heights = range(len(self.neighbours))
        vector = np.linalg.eigh([[float(b in near) for b in heights] for near in self.neighbours])[1][:, -1]
        return vector / vector[0]

    def walks(self, steps, start, end):
        walks = [(start,)]
        for _ in range(steps):
            walks = [(*walk, height) for walk in walks for height in self.neighbours[walk[-1]]]
        return [walk for walk in walks if walk[-1] == end]

    def projector(self, walks, place):
        """On the vacuum, of the two anyons around `place`. A closed walk omits its last height."""
        number = {walk: k for k, walk in enumerate(walks)}
        entries, rows, columns = [], [], []
        for column, walk in enumerate(walks):
            around = walk[place - 1]
            if around == walk[(place + 1) % len(walk)]:
                for height in self.neighbours[around]:
                    entries.append((self.dims[walk[place]] * self.dims[height]) ** 0.5 / self.dims[around])
                    rows.append(number[(*walk[:place], height, *walk[place + 1 :])])
                    columns.append(column)
        return sparse.csr_array((entries, (rows, columns)), (len(walks), len(walks))) / self.dims[1]

    def exchange(self, walks, place):
        vacuum, other = np.exp(2j * np.pi * np.array(self.turns))
        return other * np.eye(len(walks)) + (vacuum - other) * self.projector(walks, place).toarray()

    def levels(self, sites, end, periodic):
        """Of minus the sum of the projectors. On a ring, braiding carries the last pair round."""
        walks = self.walks(sites, 0, end)
        terms = [self.projector(walks, place).toarray() for place in range(1, sites)]
        if periodic:
            shift = reduce(np.matmul, [self.exchange(walks, place) for place in range(1, sites)])
            terms.append(shift @ terms[-1] @ shift.conj().T)
        return np.linalg.eigvalsh(-sum(terms))

    def closed_chain(self, sites):
        """The sum of the projectors on a closed walk of any heights, as a sparse matrix."""
        walks = [walk[:-1] for start in range(len(self.dims)) for walk in self.walks(sites, start, start)]
        return sum(self.projector(walks, place) for place in range(sites))

    def braid_closure(self, strands, word):
        """The quantum trace of a word of ("over" or "under", left strand), the first applied first."""
        value = 0
        for end, dim in enumerate(self.dims):
            if walks := self.walks(strands, 0, end):
                braid = np.eye(len(walks))
                for kind, strand in word:
                    crossing = self.exchange(walks, strand + 1)
                    braid = (crossing if kind == "over" else crossing.conj().T) @ braid
                value += dim * np.trace(braid)
        return value


MODELS = {
    "Fibonacci": HeightModel(((1,), (0, 1)), (-2 / 5, 3 / 10)),
    "Ising": HeightModel(((1,), (0, 2), (1,)), (-1 / 16, 3 / 16)),
    "SU2k(4)": HeightModel(((1,), (0, 2), (1, 3), (2, 4), (3,)), (3 / 8, 1 / 24)),
}
