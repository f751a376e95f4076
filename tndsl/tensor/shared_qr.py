"""The QR of one large block, on all the threads.

The block is cut into strips of columns. A thread takes the next strip, reflects it by those to its left as
they are finished, and then factorises it. So one strip is factorised while the next are being reflected,
where the threads of BLAS would wait for it. The strips of Q follow, which are independent of each other.
"""

from functools import partial
from operator import call
from threading import Event

import numpy as np

from tndsl.support.threads import get_threads
from tndsl.tensor import lapack
from tndsl.tensor.parallel import in_turns

PANEL = 32  # reflections that LAPACK applies at once
STRIPS = 4  # for each thread


def shared_qr(matrix: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Fill q and return r, which up to rounding are those of `matrices.qr`."""
    (m, n), rank, dtype = matrix.shape, min(matrix.shape), matrix.dtype
    kind, adjoint = ("z", "C") if dtype.kind == "c" else ("d", "T")
    width = PANEL * max(round(rank / (PANEL * STRIPS * get_threads())), 2)
    starts = range(0, rank, width)
    packed, triangles = np.empty((m, n), dtype, "F"), np.empty((PANEL, rank), dtype, "F")
    r, signs, finished = np.empty((rank, n), dtype), np.empty(rank), [Event() for _ in starts]

    def reflect(form: str, first: int, last: int, strip: np.ndarray) -> None:
        count, columns = last - first, strip.shape[1]
        by = packed[first:, first:], m, triangles[:, first:], PANEL
        sizes, work = (m - first, columns, count, min(PANEL, count)), np.empty(PANEL * columns, dtype)
        lapack.call(kind + "gemqrt", "L", form, *sizes, *by, strip[first:], m, work)

    def factorise(start: int) -> None:
        stop, done = min(start + width, rank if start < rank else n), 0
        strip, count, rows = packed[:, start:stop], stop - start, min(start, rank)
        strip[...] = matrix[:, start:stop]
        while done < rows:
            finished[done // width].wait()
            ready = min(width * sum(event.is_set() for event in finished), rank)
            reflect(adjoint, done, ready, strip)
            done = ready
        if start < rank:
            outputs = triangles[:, start:], PANEL, np.empty(PANEL * count, dtype)
            lapack.call(kind + "geqrt", m - start, count, min(PANEL, count), strip[start:], m, *outputs)
            signs[start:stop] = np.copysign(1.0, strip[start:].diagonal().real)
            finished[start // width].set()
            r[start:stop, start:stop], r[stop:, start:stop] = (
                np.triu(strip[start:stop]) * signs[start:stop, None],
                0,
            )
        np.multiply(strip[:rows], signs[:rows, None], out=r[:rows, start:stop])

    def expand(start: int) -> None:
        stop = min(start + width, rank)
        strip = np.zeros((m, stop - start), dtype, "F")
        finished[start // width].wait()
        np.fill_diagonal(strip[start:], signs[start:stop])
        reflect("N", 0, stop, strip)
        q[:, start:stop] = strip

    tasks = [partial(factorise, start) for start in (*starts, *range(rank, n, width))]
    # A middle strip of Q fills the wait for the last factorization, and the cheap ones even out the end.
    middle = len(starts) // 2
    tasks += [
        partial(expand, start) for start in (starts[middle], *starts[:middle:-1], *starts[:middle][::-1])
    ]
    in_turns(call, tasks, finished)
    return r
