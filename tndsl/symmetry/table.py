"""A symmetry given by the list of its symbols, as category files and stored tensors hold it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.base import Braiding, Charge, Symmetry
from tndsl.symmetry.category import TOLERANCE, classify
from tndsl.symmetry.derived import derived
from tndsl.symmetry.labels import format_label
from tndsl.symmetry.rules import LIMITS, MAX_CHARGES, all_charges

MAX_INDEX = MAX_CHARGES  # of a charge or of a vertex
MAX_VALUE = 1e12  # far from unitary, and far from overflow

NumberedVertex = tuple[int, int, int, int]  # a, b, c, μ


class Entry(NamedTuple):
    """One number of a table. Indices count from 1: a b c d e f α β μ ν for F, and a b c μ ν for R."""

    indices: tuple[int, ...]
    value: complex
    line: int

    @property
    def vertices(self) -> tuple[NumberedVertex, ...]:
        if len(self.indices) == 5:
            a, b, c, mu, nu = self.indices
            return (a, b, c, mu), (b, a, c, nu)
        a, b, c, d, e, f, alpha, beta, mu, nu = self.indices
        return (a, b, e, alpha), (e, c, d, beta), (b, c, f, mu), (a, f, d, nu)

    @property
    def respects_vacuum(self) -> bool:
        """Whether every vertex with the vacuum on a leg passes the other leg through."""
        return all(mu == 1 and c == a * b for a, b, c, mu in self.vertices if 1 in (a, b))


class Listing(NamedTuple):
    source: str  # for messages
    entries: Sequence[Entry]

    def refuse(self, entry: Entry, message: str, *notes: str) -> Error:
        return Error(f"{self.source}, line {entry.line}: {message}", *notes)


class Tabulated(Symmetry):
    """Carries all its data, and equals every symmetry of a user's with the same charges and symbols."""

    _built_in = False

    def __init__(
        self,
        name: str,
        f: Listing,
        r: Listing | None = None,
        *,
        charges: Sequence[Charge] | None = None,
        names: Sequence[str] | None = None,
        dense: Mapping[tuple[Charge, ...], np.ndarray] | None = None,
    ) -> None:
        self._name = name
        counts = _multiplicities(f)
        size = max(max(triple) for triple in counts)
        self.charges = labels = tuple(range(1, size + 1) if charges is None else charges)
        if len(labels) != size:
            raise Error(f"{f.source} has symbols for {size} charges, not for {len(labels)}")
        self._names = dict(zip(labels, names or map(format_label, labels), strict=True))
        self._rules: dict[tuple[Charge, Charge], dict[Charge, int]] = {
            (a, b): {} for a in labels for b in labels
        }
        for (a, b, c), count in sorted(counts.items()):
            self._rules[labels[a - 1], labels[b - 1]][labels[c - 1]] = count
        if all_charges(self) is None:
            raise Error(f"{f.source} is too large to check", f"the limits are {LIMITS}")
        self._f = _blocks(f, counts, labels)
        self._r = None if r is None else _blocks(r, counts, labels)
        self._dense = dense
        self.has_dense = dense is not None

    @derived
    def braiding(self) -> Braiding:
        return Braiding.NONE if self._r is None else classify(self, list(self._names))

    def fuse(self, a: Charge, b: Charge) -> Mapping[Charge, int]:
        return self._rules[a, b].copy()

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> np.ndarray:
        return self._block(self._f, (a, b, c, d, e, f), (a, b, e), (e, c, d), (b, c, f), (a, f, d))

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        if self._r is None:
            raise Error(f"{self} has no R symbols, so its wires cannot cross")
        return self._block(self._r, (a, b, c), (a, b, c), (a, b, c))

    def clebsch_gordan(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        if self._dense is None:
            return super().clebsch_gordan(a, b, c)
        if (a, b, c) in self._dense:
            return self._dense[a, b, c].copy()
        return np.zeros((*(round(self.dim(x)) for x in (a, b, c)), 0))

    def format(self, a: Charge) -> str:
        return self._names[a]

    def __repr__(self) -> str:
        return self._name

    def __getstate__(self) -> Any:
        """Nobody can change a table, so its copies need not be checked again."""
        known = {name: value for name, value in vars(self).items() if name in ("_identity", "_valid")}
        return super().__getstate__() | known

    def _block(self, blocks: Mapping[tuple, np.ndarray], key: tuple, *vertices: tuple) -> np.ndarray:
        if key in blocks:
            return blocks[key].copy()
        return np.zeros([self._rules[a, b].get(c, 0) for a, b, c in vertices])


def _multiplicities(f: Listing) -> dict[tuple[int, ...], int]:
    """N, from the entries with the vacuum among a, b, c: each vertex has three of them."""
    counts: dict[tuple[int, ...], int] = {}
    for entry in f.entries:
        if 1 in entry.indices[:3] and abs(entry.value) > TOLERANCE and entry.respects_vacuum:
            for a, b, c, mu in entry.vertices:
                counts[a, b, c] = max(mu, counts.get((a, b, c), 0))
    if not counts:
        raise Error(f"{f.source} has no symbols of the vacuum", _VACUUM_NOTE)
    return counts


def _blocks(
    listing: Listing, counts: Mapping[tuple[int, ...], int], labels: Sequence[Charge]
) -> dict[tuple[Charge, ...], np.ndarray]:
    blocks: dict[tuple[Charge, ...], np.ndarray] = {}
    seen: dict[tuple[int, ...], Entry] = {}
    for entry in listing.entries:
        first = seen.setdefault(entry.indices, entry)
        if first.value != entry.value:
            raise listing.refuse(entry, f"line {first.line} has given this entry another value")
        vertices = entry.vertices
        missing = [vertex for vertex in vertices if vertex[3] > counts.get(vertex[:3], 0)]
        if missing and abs(entry.value) > TOLERANCE:
            a, b, c, mu = missing[0]
            fault = f"has no vertex {mu} to {c}" if (a, b, c) in counts else f"does not contain {c}"
            raise listing.refuse(entry, f"the entry is not zero, but {a} ⊗ {b} {fault}", _VACUUM_NOTE)
        if not missing:
            key = tuple([labels[i - 1] for i in entry.indices[: -len(vertices)]])
            if key not in blocks:
                blocks[key] = np.zeros([counts[vertex[:3]] for vertex in vertices], complex)
            blocks[key][tuple([vertex[3] - 1 for vertex in vertices])] = entry.value
    return blocks


_VACUUM_NOTE = (
    "charge 1 is the vacuum, and the fusion rules are read from the F symbols that have it as a, b or c"
)
