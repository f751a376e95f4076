"""The representations of any finite group, given by its generators."""

from typing import Any

import numpy as np

from tndsl.support.cache import cached
from tndsl.support.errors import Error, counted
from tndsl.support.limits import require_memory
from tndsl.symmetry.base import Charge
from tndsl.symmetry.derived import derived
from tndsl.symmetry.groups.bases import fixed_basis, fixed_vertices
from tndsl.symmetry.groups.elements import DIGITS, FORMS, SAME, Elements, read_generators
from tndsl.symmetry.groups.irreps import characters, irrep
from tndsl.symmetry.groups.representations import Representations, tidy


class Group(Representations):
    """A finite group. Its charges are its irreps, numbered from the trivial one, 0, by rising dimension.

    The numbers and the symbols depend only on the relations between the generators, in the order given.
    If the generators are the matrices of an irrep, the dense basis of that charge is theirs.

    Parameters
    ----------
    generators : list
        Permutations, each as the list of the images of 0, 1, 2, … (or of 1, 2, 3, …), or unitary matrices.

    Examples
    --------
    >>> quaternions = tn.symmetry("Group([[[1i, 0], [0, -1i]], [[0, 1], [-1, 0]]])")
    >>> [quaternions.dim(a) for a in quaternions.charges], quaternions.frobenius_schur(4)
    ([1.0, 1.0, 1.0, 1.0, 2.0], -1.0)
    """

    def __init__(self, generators: Any) -> None:
        given = read_generators(generators)
        self.generators = _nested(given.tolist())
        if len(self.charges) == 1 and given.ndim == 2 and given.shape[1] > 1:
            raise Error("these generators move nothing: a permutation is not written as a cycle", *FORMS)

    @derived
    def charges(self) -> tuple[int, ...]:
        return tuple(range(len(self._characters)))

    def fuse(self, a: int, b: int) -> dict[Charge, int]:
        return _outcomes(self, a, b).copy()

    def dual(self, a: int) -> int:
        return int((self._characters @ self._characters[a]).real.argmax())

    def dim(self, a: int) -> float:
        return float(round(self._characters[a, 0].real))

    def clebsch_gordan(self, a: int, b: int, c: int) -> np.ndarray:
        # F and R come from `_vertices`, so the digits of the generators never reach them.
        bases = _dense_basis(self, a), _dense_basis(self, b), _dense_basis(self, c).conj()
        own = super().clebsch_gordan(a, b, c)
        return tidy(np.einsum("ijkM,ai,bj,ck->abcM", own, *bases, optimize=True))

    def matrices(self, charge: Charge) -> list[np.ndarray]:
        """Give the generators in the dense basis of a charge.

        Parameters
        ----------
        charge : charge

        Returns
        -------
        list of arrays

        Examples
        --------
        >>> tn.symmetry("Group([[1, 0, 2], [1, 2, 0]])").matrices(1)
        [array([[-1.]]), array([[1.]])]
        """
        return list(_irrep(self, self.charge(charge))[self._elements.generators])

    def decompose(self, matrices: Any) -> tuple[dict[Charge, int], np.ndarray]:
        """Find the charges of a representation, such as that on one site, and the basis that shows them.

        Parameters
        ----------
        matrices : list
            How each generator acts, as a permutation or a unitary matrix.

        Returns
        -------
        degeneracies : dict
            For `Space`.
        basis : array
            A unitary U whose columns are that space's dense basis, so an operator O becomes U† O U.

        Examples
        --------
        >>> generators = [[1, 0, 2], [1, 2, 0]]
        >>> tn.symmetry(f"Group({generators})").decompose(generators)[0]
        {0: 1, 2: 1}
        """
        given, group = read_generators(matrices), self._elements
        if len(given) != len(self.generators):
            raise Error(f"the group has {counted(len(self.generators), 'generator')}, not {len(given)}")
        require_memory(64 * group.size * given.shape[1] ** 2, "this representation")
        if given.ndim == 2:
            given = np.eye(given.shape[1])[given].swapaxes(1, 2)
        action = group.represented(given)
        for generator, products in zip(given, group.steps.T, strict=True):
            if abs(action @ generator - action[products]).max() > SAME:
                raise Error("these are no representation: they do not obey the relations of the generators")
        counts = self._counts(np.trace(action, axis1=1, axis2=2))
        return counts, np.hstack([_copies(_irrep(self, a), action) for a in counts])

    def __repr__(self) -> str:
        return f"Group({_spelled(self.generators)})"

    @derived
    def _elements(self) -> Elements:
        return _tables(self.generators)[0]

    @derived
    def _characters(self) -> np.ndarray:
        return _tables(self.generators)[1]

    def _counts(self, character: np.ndarray) -> dict[Charge, int]:
        counts = (self._characters @ character.conj()).real / len(character)
        return {a: round(count) for a, count in enumerate(counts.tolist()) if count > 0.5}

    def _vertices(self, a: int, b: int, c: int) -> np.ndarray:
        # The vertices of b ⊗ a are those of a ⊗ b with the two exchanged, so R is diagonal.
        return _vertices(self, b, a, c).swapaxes(0, 1) if a < b else _vertices(self, a, b, c)


@cached(lambda tables: tables[0].table.nbytes + tables[1].nbytes)
def _tables(generators: tuple) -> tuple[Elements, np.ndarray]:
    elements = Elements(np.array(generators))
    return elements, characters(elements)


@cached(lambda outcomes: 200 + 70 * len(outcomes))
def _outcomes(group: Group, a: int, b: int) -> dict[Charge, int]:
    return group._counts(group._characters[a] * group._characters[b])


@cached(lambda matrices: matrices.nbytes)
def _own_irrep(group: Group, a: int) -> np.ndarray:
    """In the basis that the multiplication table decides. The vertices are chosen in it."""
    return irrep(group._elements, group._characters[a])


@cached(lambda basis: basis.nbytes)
def _dense_basis(group: Group, a: int) -> np.ndarray:
    """The unitary from that basis to the dense one."""
    generators, dim = np.array(group.generators), round(group.dim(a))
    if dim > 1 and generators.shape[1:] == (dim, dim):
        action = group._elements.represented(generators)
        if group._counts(np.trace(action, axis1=1, axis2=2)) == {a: 1}:
            return _copies(_own_irrep(group, a), action)
    return np.eye(dim)


def _irrep(group: Group, a: int) -> np.ndarray:
    basis = _dense_basis(group, a)
    return tidy(basis @ _own_irrep(group, a) @ basis.conj().T)


@cached(lambda vertices: vertices.nbytes)
def _vertices(group: Group, a: int, b: int, c: int) -> np.ndarray:
    """The average of ρ_c(g)*[k, 0] ρ_a(g) ⊗ ρ_b(g) takes the first state of a copy of c to its state k."""
    left, right, total = (_own_irrep(group, x) for x in (a, b, c))
    size, rows, columns = len(total), left.shape[1], right.shape[1]
    entries = rows * columns * (rows * columns + size * group.fuse(a, b)[c])
    require_memory(32 * entries, f"the vertex {c} → {a} ⊗ {b}")
    weights = total[:, :, 0].conj() * (total.shape[1] / size)
    projector = np.tensordot(weights[:, 0, None, None] * left, right, (0, 0)).swapaxes(1, 2)
    exchange = np.arange(rows**2).reshape(rows, rows).T.ravel() if a == b else None
    firsts = fixed_vertices(_range(projector.reshape(rows * columns, -1)), exchange)
    moved = left[:, None] @ firsts.T.reshape(-1, rows, columns) @ right[:, None].swapaxes(2, 3)
    return tidy(np.tensordot(weights, moved, (0, 0)).transpose(2, 3, 0, 1))


def _copies(irrep: np.ndarray, action: np.ndarray) -> np.ndarray:
    """The isometry onto the copies of an irrep within a representation, one copy after another."""
    maps = np.tensordot(irrep[:, :, 0].conj(), action, (0, 0)) * (irrep.shape[1] / len(irrep))
    columns = (maps @ fixed_basis(_range(maps[0]))).transpose(1, 2, 0).reshape(action.shape[1], -1)
    u, _, v = np.linalg.svd(columns, full_matrices=False)  # exact, even if the action has few digits
    return tidy(u @ v)


def _range(projector: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(projector)
    return vectors[:, values > 0.5]


def _nested(value: Any) -> Any:
    return tuple(map(_nested, value)) if isinstance(value, list) else value


def _spelled(value: Any) -> str:
    """As the language writes it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_spelled, value))}]"
    real, imaginary = f"{value.real:.{DIGITS}g}", f"{value.imag:.{DIGITS}g}i"
    if value.real and value.imag:
        return real + ("+" if value.imag > 0 else "") + imaginary
    return imaginary if value.imag else real
