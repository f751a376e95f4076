"""Factorizations: blocks shared among threads, one large block, and keeping a small part."""

from collections.abc import Callable
from functools import partial

import numpy as np

import tndsl as tn
from benchmarks.measure import SECOND_THREAD, figure, race, second_thread, table

BELL = [20, 60, 130, 200, 240, 200, 130, 60, 20]
SPECTRA: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "1 / k": lambda k: 1 / k,
    "exp(-k / 10)": lambda k: np.exp(-k / 10),
    "exp(-√(2k))": lambda k: np.exp(-np.sqrt(2 * k)),
    "exp(-k / 4)": lambda k: np.exp(-k / 4),
    "exp(-k)": lambda k: np.exp(-k),
}


def random_blocks(sizes: list[int], is_complex: bool = False) -> tn.Tensor:
    space = tn.Space(tn.symmetry("U1"), dict(enumerate(sizes)))
    return tn.Tensor.random([space], [space], seed=1, complex=is_complex)


def with_spectrum(t: tn.Tensor, spectrum: Callable[[np.ndarray], np.ndarray]) -> tn.Tensor:
    """The k-th singular value of each block becomes spectrum(k)."""
    u, s, v = tn.svd(t)
    return u @ s.map_blocks(lambda block: np.diag(spectrum(np.arange(1.0, len(block) + 1)))) @ v


def threads(rounds: int = 7) -> None:
    jobs = {
        "svd, nine blocks of 20 to 240": (tn.svd, random_blocks(BELL)),
        "svd, nine blocks of 5 to 60": (tn.svd, random_blocks([size // 4 for size in BELL])),
        "qr, nine blocks of 20 to 240": (tn.qr, random_blocks(BELL)),
        "eigh, nine blocks of 20 to 240": (tn.eigh, random_blocks(BELL).map_blocks(lambda x: x + x.T)),
    }
    for size in 400, 800:
        block = random_blocks([size])
        jobs[f"svd, one block of {size}"] = tn.svd, block
        jobs[f"svd, one block of {size}, a tenth kept"] = partial(tn.svd, max_dim=size // 10), block
        jobs[f"qr, one block of {size}"] = tn.qr, block
        jobs[f"eigh, one block of {size}"] = tn.eigh, block + block.adjoint()
    rows = [[name, *second_thread([partial(*job)] * 2, rounds)] for name, job in jobs.items()]
    table(["factorization", *SECOND_THREAD], rows)


def by_lapack(t: tn.Tensor) -> Callable[[], object]:
    blocks = list(t.blocks.values())
    return lambda: [np.linalg.svd(block, full_matrices=False) for block in blocks]


def truncation(rounds: int = 3) -> None:
    tn.set_threads(1)
    block, sweep = random_blocks([400]), SPECTRA["exp(-√(2k))"]
    cases = {
        "400, random entries": (block, 10),
        "400, random complex entries": (random_blocks([400], is_complex=True), 10),
        "3 x 400, random entries": (random_blocks([400] * 3), 10),
        **{f"400, values {name}": (with_spectrum(block, values), 10) for name, values in SPECTRA.items()},
        "nine of 5 to 60": (with_spectrum(random_blocks([size // 4 for size in BELL]), sweep), 2),
        "nine of 20 to 240": (with_spectrum(random_blocks(BELL), sweep), 2),
    }
    rows = []
    for name, (t, part) in cases.items():
        jobs = {
            "LAPACK": by_lapack(t),
            "full": partial(tn.svd, t),
            "part": partial(tn.svd, t, t.shape[0] / part),
        }
        lapack, full, kept = race(jobs, rounds).values()
        rows.append([name, f"1/{part}", figure(lapack, 1e3), figure(lapack / full), figure(lapack / kept)])
    table(["blocks, one thread", "part", "LAPACK, ms", "gain, all kept", "gain, part kept"], rows)


def main() -> None:
    try:
        with tn.serial_blas:  # as within a solver
            truncation()
            threads()
    finally:
        tn.set_threads(None)


if __name__ == "__main__":
    main()
