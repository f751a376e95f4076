"""The outcomes of each elementary move, remembered in the form in which a table of labelled trees takes them.

Labels and outcomes are packed as bytes. So many are looked up and joined into an array without running any
Python, and the garbage collector has nothing to visit.
"""

import struct
import threading
from collections.abc import Callable, Hashable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tndsl.fusion.charges import ChargeSet
from tndsl.fusion.symbols import Rule, Symbols
from tndsl.support.cache import Memo, cached, memoised
from tndsl.symmetry.base import Charge, Symmetry


class ChargeCodes:
    """Small integers that stand for the charges of one symmetry, given out as the charges are met."""

    def __init__(self, symmetry: Symmetry) -> None:
        self.symmetry = symmetry
        self.charges: list[Charge] = []
        self._codes: dict[Charge, int] = {}
        self._lock = threading.Lock()

    def code(self, charge: Charge) -> int:
        if charge not in self._codes:
            with self._lock:
                if charge not in self._codes:
                    self.charges.append(charge)
                    self._codes[charge] = len(self.charges) - 1
        return self._codes[charge]

    def encode(self, charges: ChargeSet) -> np.ndarray:
        return np.fromiter(map(self.code, charges.charges), np.int32, charges.size)

    def table(self, rule: Rule, *settings: Hashable) -> "RuleTable":
        """The table of a rule. `settings` are its arguments between the symbols and the labels."""
        return RuleTable(_packed_outcomes(self, rule, *settings), _outcome_type(sum(rule.writes)))


@cached(lambda codes: 10_000)
def charge_codes(symmetry: Symmetry) -> ChargeCodes:
    return ChargeCodes(symmetry)


class RuleTable(NamedTuple):
    packed: Memo[bytes, bytes]
    dtype: np.dtype  # of an outcome: its `value`, and the `labels` that it writes

    def look_up(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The outcomes of each `labels[:, t]`, end to end; and how many each has, or None if each has one."""
        width, count = labels.shape
        keys = np.frombuffer(labels.T.tobytes(), f"V{4 * width}").tolist() if width else [b""] * count
        found = list(map(self.packed.__getitem__, keys))
        outcomes = np.frombuffer(b"".join(found), self.dtype)
        if len(outcomes) == count and all(found):
            return outcomes, None
        return outcomes, np.fromiter(map(len, found), np.intp, count) // self.dtype.itemsize


@cache
def _outcome_type(labels: int) -> np.dtype:
    return np.dtype([("value", complex), ("labels", np.int32, (labels,))])


@memoised(lambda packed: 160 + len(packed))
def _packed_outcomes(codes: ChargeCodes, rule: Rule, *settings: Hashable) -> Callable[[bytes], bytes]:
    outcomes = partial(rule.outcomes, Symbols(codes.symmetry), *settings)
    unpack, pack = struct.Struct(f"={sum(rule.reads)}i").unpack, struct.Struct(f"=2d{sum(rule.writes)}i").pack
    charge, code, read, written = codes.charges.__getitem__, codes.code, rule.reads[0], rule.writes[0]

    def packed(key: bytes) -> bytes:
        labels = unpack(key)
        found = b""
        for new, value in outcomes(*map(charge, labels[:read]), *labels[read:]):
            found += pack(value.real, value.imag, *map(code, new[:written]), *new[written:])
        return found

    return packed
