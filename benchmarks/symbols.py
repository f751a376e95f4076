"""How long computed symbols take, each from an empty cache: python -m benchmarks.symbols"""

import time
from itertools import product

import numpy as np

import tndsl as tn
from tndsl.symmetry import SU, Group

SU3 = SU(3)
IRREPS = [a for a in map(SU3.charge, product(range(10), repeat=2)) if SU3.dim(a) <= 64]
TRIPLET, LARGEST = SU3.charge([1, 0]), SU3.charge([3, 3])


def read_f(symmetry, a, b, c, totals):
    for e, f, d in product(symmetry.fuse(a, b), symmetry.fuse(b, c), totals):
        if d in symmetry.fuse(e, c):
            symmetry.f_array(a, b, c, d, e, f)


def vertices():
    """SU(3): every dense vertex among the 36 irreps up to dimension 64"""
    for a, b in product(IRREPS, repeat=2):
        for c in SU3.fuse(a, b).keys() & IRREPS:
            SU3.clebsch_gordan(a, b, c)


def beside_a_site():
    """SU(3): every F with two of them and a triplet as leaves, and one of them as the total"""
    for a, c in product(IRREPS, repeat=2):
        read_f(SU3, a, TRIPLET, c, IRREPS)


def largest():
    """SU(3): the F matrix of four 64-plets"""
    read_f(SU3, LARGEST, LARGEST, LARGEST, [LARGEST])


def permutations():
    """S6, with 720 elements: its irreps, and the F matrix of four of dimension 16"""
    group = Group([np.roll(np.arange(6), 1), [1, 0, 2, 3, 4, 5]])
    read_f(group, 10, 10, 10, [10])


def main() -> None:
    print("| symbols | seconds |\n| --- | --- |")
    for job in (vertices, beside_a_site, largest, permutations):
        tn.clear_cache()
        start = time.perf_counter()
        job()
        print(f"| {job.__doc__} | {time.perf_counter() - start:.1f} |")


if __name__ == "__main__":
    main()
