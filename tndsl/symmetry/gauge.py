"""A unitary category whose symbols are given in some other gauge, converted to the gauge that tensors use."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.balancing import Channels, Matrices
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.checks import check_dimensions
from tndsl.symmetry.equations import Equations, Move
from tndsl.symmetry.groups.representations import tidy
from tndsl.symmetry.labels import quote
from tndsl.symmetry.rules import all_charges, check_rules
from tndsl.symmetry.table import Entry, Listing, Tabulated


def unitary_gauge(symmetry: Symmetry) -> Symmetry:
    """Rescale the vertices of a category so that F is unitary, and the identity where a leaf is the vacuum.

    Parameters
    ----------
    symmetry : Symmetry
        One with few enough charges for a table of its symbols.

    Returns
    -------
    Symmetry
        The symmetry itself if it is in such a gauge. Otherwise a verified table with the same charges, and
        without dense forms. A category that has no unitary gauge, such as Yang-Lee, is an Error.

    Examples
    --------
    >>> from tndsl.symmetry import unitary_gauge
    >>> class Golden(tn.Symmetry):
    ...     charges = (0, 1)
    ...     def fuse(self, a, b):
    ...         return {0: 1, 1: 1} if a and b else {a + b: 1}
    ...     def f_symbol(self, a, b, c, d, e, f):
    ...         x = (5**0.5 - 1) / 2
    ...         return [[x, 1], [x, -x]][e][f] if a and b and c and d else 1
    >>> unitary_gauge(Golden()).f_array(1, 1, 1, 1, 0, 1).round(6).item()
    0.786151
    """
    if not isinstance(symmetry, Symmetry):
        raise Error(f"`unitary_gauge` takes a symmetry, not {quote(symmetry)}")
    try:
        symmetry.ensure_valid()
        return symmetry
    except Error as error:
        fault = error
    return converted(symmetry, fault)


def converted(symmetry: Symmetry, fault: Error) -> Tabulated:
    """The table in the unitary gauge. If no gauge is to blame for the symmetry's `fault`, that is raised."""
    table = None
    with suppress(Error, np.linalg.LinAlgError), np.errstate(all="ignore"):
        if charges := all_charges(symmetry):
            check_rules(symmetry, charges)
            table = _closest_to_unitary(symmetry, charges)
    # The pentagon is judged here, where the entries are of order 1 and so its tolerance has a meaning.
    if table is None or (equations := Equations(table, charges or ())).pentagon():
        raise fault
    if violation := equations.f_unitarity():
        check_dimensions(table)
        raise Error(
            f"no unitary gauge of {symmetry} was found",
            f"the pentagon holds, but in the best gauge F is still off by {violation.size:.1e}",
            "give the symbols eight digits or more",
        )
    table.ensure_valid()
    return table


def _closest_to_unitary(symmetry: Symmetry, charges: Sequence[Charge]) -> Tabulated | None:
    equations = Equations(symmetry, charges)
    r = None if symmetry.braiding is Braiding.NONE else equations.r_move()
    index = {a: i for i, a in enumerate(charges)}
    channels = Channels(np.array([[index[x] for x in vertex] for vertex in equations.vertices]))
    f = Matrices(channels, equations.f)
    gauge = f.balanced(_unit_gauge(symmetry, equations, channels))
    f_values = f.values(gauge)
    if not np.isfinite(f_values).all():
        return None
    return Tabulated(
        repr(symmetry),
        _listing(channels, equations.f, f_values),
        None if r is None else _listing(channels, r, Matrices(channels, r).values(gauge)),
        charges=charges,
        names=[symmetry.format(a) for a in charges],
    )


def _unit_gauge(symmetry: Symmetry, equations: Equations, channels: Channels) -> np.ndarray:
    """Make F(a, 1, 1) and F(1, 1, b) the identity. By the pentagon, every F with a vacuum leaf follows."""
    one, gauge = symmetry.vacuum, channels.identity.astype(complex)
    numbers = np.arange(len(equations.vertices))
    for place, (a, b, _) in zip(channels.places(numbers, numbers), equations.vertices, strict=True):
        if a == one:
            gauge[place] = symmetry.f_array(one, one, b, b, one, b).flat[0]
        elif b == one:
            gauge[place] = 1 / symmetry.f_array(a, one, one, a, a, one).flat[0]
    return gauge if gauge.imag.any() else gauge.real


def _listing(channels: Channels, move: Move, values: np.ndarray) -> Listing:
    vertices = np.hstack([move.sources, move.targets])
    charges = channels.vertices[vertices].reshape(len(values), -1)
    # Those of F are a b e, e c d, b c f and a f d. Those of R begin with a b c.
    columns = [0, 1, 4, 5, 2, 8] if vertices.shape[1] == 4 else [0, 1, 2]
    rows = np.hstack([charges[:, columns], channels.within[vertices]]) + 1
    pairs = zip(map(tuple, rows.tolist()), tidy(values).tolist(), strict=True)
    return Listing("the converted table", [Entry(*pair, line) for line, pair in enumerate(pairs, start=1)])
