"""`conformal_data`, for each kind of state that has a fixed point."""

import warnings

from tndsl.algorithms.conformal import ConformalData
from tndsl.algorithms.mera.conformal import data_of_mera
from tndsl.algorithms.mera.states import ScaleInvariantMERA
from tndsl.algorithms.plane.tnr.fields import data_of_scales
from tndsl.algorithms.plane.tnr.state import CoarseGraining
from tndsl.operators.arguments import whole_number
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.support.threads import serial_blas


def conformal_data(state: ScaleInvariantMERA | CoarseGraining, count: int = 10) -> ConformalData:
    """Tabulate the central charge and the lowest fields of a critical system, each with an estimated error.

    The errors come from the state alone. On solved models, nine in ten true errors lie within twice the
    estimate. If the state is gapped, or its bond too small, the table and an `AccuracyWarning` say so.

    Parameters
    ----------
    state : ScaleInvariantMERA or CoarseGraining
        A chain's MERA, of any scheme but the binary one, which has no one-site operators; or a square lattice
        from `tnr`.
    count : int
        How many fields to list, from all sectors together. A multiplet counts once.

    Returns
    -------
    ConformalData
        Its spins are known modulo 1. From a MERA, the dimensions are those of `scaling_dimensions` and the
        sectors are pairs (front, back). From `tnr` the sectors are charges of the centre, or of the symmetry
        itself if that has too many for a centre.

    Examples
    --------
    >>> state = tn.scale_invariant_mera(tn.ising(), {0: 2, 1: 2}, 60, layers=2, attempts=1)
    >>> identity, sigma = tn.conformal_data(state, 2).fields
    >>> abs(sigma.dimension - 1 / 8) < 2 * sigma.error
    True
    """
    if not isinstance(state, ScaleInvariantMERA | CoarseGraining):
        raise Error(f"`state` must be a result of scale_invariant_mera or tnr, not {state!r:.60}")
    count = whole_number(count, "count")
    with serial_blas:
        if isinstance(state, CoarseGraining):
            data = data_of_scales(state._scales, count)
        else:
            data = data_of_mera(state, count)
    for note in data.notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return data
