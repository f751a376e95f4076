"""Factorizations: blocks shared among threads, one large block, and keeping a small part."""

from collections.abc import Callable
from functools import partial

import numpy as np

import tndsl as tn
from benchmarks.measure import figure, race, table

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


def on_threads(count: int, function: Callable[[tn.Tensor], object], t: tn.Tensor) -> None:
    tn.set_threads(count)
    function(t)


def threads(rounds: int = 5) -> None:
    bell = [20, 60, 130, 200, 240, 200, 130, 60, 20]
    jobs = {
        "svd, nine blocks of 20 to 240": (tn.svd, random_blocks(bell)),
        "svd, nine blocks of 5 to 60": (tn.svd, random_blocks([size // 4 for size in bell])),
        "qr, nine blocks of 20 to 240": (tn.qr, random_blocks(bell)),
        "eigh, nine blocks of 20 to 240": (tn.eigh, random_blocks(bell).map_blocks(lambda x: x + x.T)),
        "svd, one block of 800": (tn.svd, random_blocks([800])),
    }
    rows = []
    for name, job in jobs.items():
        one, two = race({str(n): partial(on_threads, n, *job) for n in (1, 2)}, rounds).values()
        rows.append([name, figure(one, 1e3), figure(two, 1e3), figure(one / two)])
    table(["factorization", "one thread, ms", "two, ms", "gain"], rows)


def truncation(rounds: int = 5) -> None:
    tn.set_threads(1)
    block = random_blocks([400])
    tensors = {
        "random entries": block,
        "random complex entries": random_blocks([400], is_complex=True),
        "random entries, three blocks": random_blocks([400] * 3),
        **{f"values {name}": with_spectrum(block, spectrum) for name, spectrum in SPECTRA.items()},
    }
    rows = []
    for name, t in tensors.items():
        jobs = {"full": partial(tn.svd, t), "tenth": partial(tn.svd, t, max_dim=t.shape[0] / 10)}
        full, tenth = race(jobs, rounds).values()
        rows.append([name, figure(full, 1e3), figure(tenth, 1e3), figure(full / tenth)])
    table(["blocks of 400, one thread", "full SVD, ms", "a tenth kept, ms", "gain"], rows)


def main() -> None:
    try:
        with tn.serial_blas:  # as within a solver
            truncation()
            threads()
    finally:
        tn.set_threads(None)


if __name__ == "__main__":
    main()
