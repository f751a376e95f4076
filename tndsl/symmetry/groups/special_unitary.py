"""SU(n) as a symmetry: its charges, and the way to its symbols."""

import numpy as np

from tndsl.support.errors import counted
from tndsl.support.limits import require_memory
from tndsl.symmetry.abelian import whole_number
from tndsl.symmetry.base import Charge
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.groups.couplings import dense_coefficients, highest
from tndsl.symmetry.groups.patterns import dimension, irrep, outcomes, packed
from tndsl.symmetry.groups.recouplings import multiplicity, recoupling
from tndsl.symmetry.groups.representations import Representations
from tndsl.symmetry.labels import Dynkin, format_label, read_label

MAX_N = 10
MAX_LABEL = 1000


class SU(Representations):
    """The special unitary group. A charge is a list of n - 1 Dynkin labels: `[1, 0]` is the triplet of SU(3).

    In Python a charge may also be a tuple or the text "[1, 0]", since a list cannot be the key of a dict.
    The dense basis is that of Gelfand and Tsetlin, and all symbols are real.

    Parameters
    ----------
    n : int
        From 2 to 10.

    Examples
    --------
    >>> su3 = tn.symmetry("SU(3)")
    >>> su3.fuse([1, 0], [0, 1])
    {[0, 0]: 1, [1, 1]: 1}
    """

    def __init__(self, n: int) -> None:
        self.n = whole_number(n, "the n of SU", MAX_N, smallest=2)

    @derived
    def vacuum(self) -> Dynkin:
        return Dynkin([0] * (self.n - 1))

    @recomputed
    def named_charges(self) -> dict[str, Charge]:
        return {}

    def charge(self, value: object) -> Dynkin:
        text = value.strip() if isinstance(value, str) else ""
        labels = read_label(f"({text[1:-1]})" if text.startswith("[") and text.endswith("]") else value)
        if (
            isinstance(labels, tuple)
            and len(labels) == self.n - 1
            and all(type(label) is int and 0 <= label <= MAX_LABEL for label in labels)
        ):
            return Dynkin(labels)
        if isinstance(value, list) and labels:
            value = f"[{format_label(labels)[1:-1]}]"
        form = f"its charges are lists of {counted(self.n - 1, 'Dynkin label')} from 0 to {MAX_LABEL}"
        raise self._no_charge(value, *self._of_dimension(labels), f"{form}, such as {self._defining}")

    def fuse(self, a: Charge, b: Charge) -> dict[Charge, int]:
        return outcomes(*sorted(self._read(a, b))).copy()

    def dual(self, a: Charge) -> Dynkin:
        return Dynkin(self._read(a)[0][::-1])

    def dim(self, a: Charge) -> float:
        return float(dimension(*self._read(a)))

    def order(self, a: Charge) -> tuple[int, ...]:
        a = a if type(a) is Dynkin else self.charge(a)
        return (dimension(a), *a[::-1])

    def format(self, a: Charge) -> str:
        return repr(*self._read(a))

    def sample(self) -> tuple[Charge, ...]:
        return tuple(dict.fromkeys([self.vacuum, self._defining, self.dual(self._defining)]))

    def f_array(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> np.ndarray:
        return super().f_array(*self._read(a, b, c, d, e, f))

    def r_array(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        return super().r_array(*self._read(a, b, c))

    def clebsch_gordan(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        return super().clebsch_gordan(*self._read(a, b, c))

    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> np.ndarray:
        return recoupling(*self._read(a, b, c, d, e, f))

    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        a, b, c = self._read(a, b, c)
        if a != b:
            return np.eye(multiplicity(a, b, c))
        x, y, amplitudes = highest(a, a, c)
        return np.diag(np.sign((amplitudes * amplitudes[np.lexsort((x, y))]).sum(axis=0)))

    def twist(self, a: Charge) -> float:
        return 1.0

    def frobenius_schur(self, a: Charge) -> float:
        return self.r_array(a, self.dual(a), self.vacuum).item()

    def matrices(self, charge: Charge) -> list[np.ndarray]:
        """Give the generators in the dense basis of a charge.

        Parameters
        ----------
        charge : charge

        Returns
        -------
        list of arrays
            The raising operators E_12, E_23, … of the n - 1 simple roots. Their transposes lower.

        Examples
        --------
        >>> tn.symmetry("SU(2)").matrices([1])
        [array([[0., 1.],
               [0., 0.]])]
        """
        states = irrep(self.charge(charge))
        require_memory(8 * (self.n + 1) * len(states) ** 2, f"each generator of {self.format(charge)}")
        raising = states.raising(slice(0, len(states)), slice(0, len(states)))
        steps = states.depths - states.depths[:, None]
        return [raising * (steps == root) for root in packed(np.eye(self.n - 1, dtype=int))]

    def __repr__(self) -> str:
        return f"SU({self.n})"

    @property
    def _defining(self) -> Dynkin:
        return Dynkin([1, *self.vacuum[1:]])

    def _read(self, *charges: Charge) -> list[Dynkin]:
        return [a if type(a) is Dynkin else self.charge(a) for a in charges]

    def _vertices(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        return dense_coefficients(a, b, c)

    def _of_dimension(self, size: object) -> list[str]:
        """Advice for one who has named a small irrep by its dimension."""
        if type(size) is not int or not 1 <= size <= 1000:
            return []
        found, queue = set(), {self.vacuum}
        while queue:  # the dimension grows with each label
            a = queue.pop()
            found.add(a)
            larger = (Dynkin([*a[:i], a[i] + 1, *a[i + 1 :]]) for i in range(len(a)))
            queue |= {b for b in larger if b not in found and dimension(b) <= size}
        names = [repr(a) for a in sorted(found, key=self.order) if dimension(a) == size]
        return [f"the dimension {size} is that of {' and '.join(names)}"] if names else []
