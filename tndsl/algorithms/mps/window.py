"""Two neighbouring sites of a chain, and the Hamiltonian as they see it through the rest.

    left[0] ─ … ─ left[-1] ─┤ x[l s; r t] ├─ right[-1] ─ … ─ right[0]

Each half lists its isometries from its own end of the chain. The right half is the left half of the mirror
image, in which the window is the adjoint of x. So one class serves both halves, and one step both
directions. Energies are in the unit of the MPO.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from tndsl.algorithms.mps.canonical import as_isometry
from tndsl.algorithms.truncation import Truncation
from tndsl.operators.automaton import DONE, START
from tndsl.operators.legs import line
from tndsl.operators.mpo import MPO, Column, boundary
from tndsl.operators.terms import library
from tndsl.tensor.factorizations import SVD
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True)
class MixedForm:
    """A state of norm 1 as a window and the isometries on either side of it."""

    left: tuple[Tensor, ...]
    centre: Tensor
    right: tuple[Tensor, ...]

    @classmethod
    def at_right_end(cls, tensors: Sequence[Tensor]) -> "MixedForm":
        """From the isometries of an MPS."""
        *left, a, last = tensors
        centre = a @ library("mps").lower(last)
        return cls(tuple(left), centre / centre.norm(), ())

    @property
    def end(self) -> Space:
        """The line of the total charge."""
        return self.right[0].outputs[0] if self.right else self.centre.inputs[0]

    def tensors(self, truncation: Truncation) -> tuple[Tensor, ...]:
        """A tensor a[l s; r] for each site. If the window is at the right end, all are isometries."""
        lift, (u, values, v) = library("mps").lift, truncation.split(self.centre)
        centre = lift(values @ v)
        rest = [lift(a.adjoint()) for a in reversed(self.right)]
        return (*self.left, u, centre if rest else as_isometry(centre), *rest)


class Half:
    """The isometries from one end of the chain up to the window, and what the Hamiltonian becomes in them.

    That comes in two forms, each computed when it is first asked for. The `environment` holds the whole MPO.
    The `energy` holds only the terms that are complete, which is all that nearest neighbours need.
    """

    def __init__(self, mpo: MPO, end: Space, mirrored: bool, lower: Sequence[Sequence[Tensor]]) -> None:
        self._columns, self._networks = mpo.mirrored if mirrored else mpo.columns, library("mps")
        self._lower = [self._mirror_image(state) for state in lower] if mirrored else lower
        self.isometries: list[Tensor] = []
        self._environments = [boundary(end, DONE if mirrored else START)]
        self._energies: dict[int, Tensor] = {}
        self._overlaps = [[Tensor.identity([end])] * len(lower)]

    def _mirror_image(self, tensors: Sequence[Tensor]) -> list[Tensor]:
        return [self._networks.lower(a).adjoint() for a in reversed(tensors)]

    def column(self, ahead: int = 0) -> Column:
        """The MPO on the window's site next to this half, or on one further ahead."""
        return self._columns[len(self.isometries) + ahead]

    @property
    def environment(self) -> Tensor:
        """The MPO between the bra and the ket of this half, o[l; l0 v]."""
        return self._environment(len(self.isometries))

    @property
    def energy(self) -> Tensor:
        """The terms that lie within this half and the site next to it, on the half's bond and that site."""
        first = last = len(self.isometries)
        while first not in self._energies and first and not self._columns[first - 1].is_passed:
            first -= 1
        if first not in self._energies:
            attached = self._networks.attach(self._environment(first), self._columns[first].ending)
            self._energies[first] = attached.regroup(attached.outputs, attached.outputs)
        for i in range(first, last):
            terms = self._columns[i + 1].ending_from(self._columns[i])
            self._energies[i + 1] = self._networks.grow(self._energies[i], self.isometries[i], terms)
        return self._energies[last]

    def _environment(self, sites: int) -> Tensor:
        for i in range(len(self._environments) - 1, sites):
            longer = self._networks.transfer(
                self._environments[i], self._columns[i].piece, self.isometries[i]
            )
            self._environments.append(longer)
        return self._environments[sites]

    def lower_states(self) -> Iterator[Tensor]:
        """This half's part of each state to be avoided, up to the middle of the window."""
        for overlap, state in zip(self._overlaps[-1], self._lower, strict=True):
            yield self._networks.absorb(overlap, state[len(self.isometries)])

    def push(self, isometry: Tensor) -> None:
        """Take a site from the window."""
        if self.column().is_passed:
            self._energies.pop(len(self.isometries), None)  # the next one will not be grown from it
        self._overlaps.append([isometry.adjoint() @ part for part in self.lower_states()])
        self.isometries.append(isometry)

    def pop(self) -> Tensor:
        """Give a site to the window."""
        self._energies.pop(len(self.isometries), None)
        del self._environments[len(self.isometries) :], self._overlaps[-1]
        return self.isometries.pop()


# Given a half, and the u and values of a split next to it: an isometry whose columns span u and more.
Expansion = Callable[[Half, Tensor, Tensor], Tensor]


class Window:
    """A state, and the Hamiltonian of its window. `lower` are states of the same chain to be avoided."""

    def __init__(self, mpo: MPO, state: MixedForm, lower: Sequence[Sequence[Tensor]] = ()) -> None:
        self.mpo, self.centre, self._networks = mpo, state.centre, library("mps")
        self._end = state.end
        self.left = Half(mpo, line(self._end.symmetry), False, lower)
        self.right = Half(mpo, self._end, True, lower)
        for half, isometries in (self.left, state.left), (self.right, state.right):
            for isometry in isometries:
                half.push(isometry)

    @property
    def state(self) -> MixedForm:
        return MixedForm(tuple(self.left.isometries), self.centre, tuple(self.right.isometries))

    def hamiltonian(self) -> Callable[[Tensor], Tensor]:
        """The Hamiltonian where the window now is, as a function of its tensor."""
        left, right, first, second = self.left, self.right, self.left.column(), self.left.column(1)
        if not (first.is_passed or second.is_passed):
            return partial(self._networks.energy, left.energy, second.coupling_to(first), right.energy)
        return partial(
            self._networks.two_sites, left.environment, first.piece, second.piece, right.environment
        )

    def mean_energy(self, x: Tensor) -> float:
        return x.inner(self.hamiltonian()(x)).real / x.norm() ** 2

    def objective(self) -> Callable[[Tensor], Tensor]:
        """The Hamiltonian, with the lower states lifted above all others."""
        halves = zip(self.left.lower_states(), self.right.lower_states(), strict=True)
        lower = [left @ right.adjoint() / self._end.dim**0.5 for left, right in halves]
        h = self.hamiltonian()
        if not lower:
            return h
        return lambda x: sum((self.mpo.bandwidth * y.inner(x) * y for y in lower), h(x))

    def can_move(self, rightwards: bool) -> bool:
        return bool((self.right if rightwards else self.left).isometries)

    def move(
        self,
        rightwards: bool,
        truncation: Truncation,
        expansion: Expansion | None = None,
        midway: Callable[[Callable[[Tensor], Tensor], Tensor], Tensor] | None = None,
    ) -> SVD:
        """Move by one site, and return the split of the bond left behind.

        `midway(h, a)` may change the tensor of the site that stays in the window, whose Hamiltonian is h.
        """
        networks = self._networks
        behind, ahead = (self.left, self.right) if rightwards else (self.right, self.left)
        x = self.centre if rightwards else self.centre.adjoint()
        u, values, v = found = truncation.split(x)
        basis = expansion(behind, u, values) if expansion else u
        rest = values @ v if basis is u else basis.adjoint() @ x
        behind.push(basis)
        a = networks.lift(rest)
        if midway:
            h = partial(networks.one_site, behind.environment, behind.column().piece, ahead.environment)
            a = midway(h, a)
        x = a @ ahead.pop().adjoint()
        self.centre = x if rightwards else x.adjoint()
        return found
