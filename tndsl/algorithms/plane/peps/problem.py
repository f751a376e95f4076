"""The arguments of `ipeps` that decide its answer, checked and brought to one form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tndsl.algorithms.plane.peps.simple_update import bonds_of
from tndsl.algorithms.plane.tiling import DOWN, RIGHT, Tiling
from tndsl.operators.arguments import real_number
from tndsl.operators.terms import checked_term
from tndsl.support.errors import Error, counted
from tndsl.symmetry.braiding import Braiding
from tndsl.tensor.space import Space
from tndsl.tensor.spectral import eigenvalues
from tndsl.tensor.tensor import Tensor

CHECKERBOARD = ((0, 1), (1, 0))
_LONGEST_PERIOD = 24  # sites, among which the charges must be able to cancel


@dataclass(frozen=True)
class Problem:
    """The solver's energy is the user's, less `offset`, in units of `width`."""

    terms: dict[int, Tensor]  # by direction
    offset: float
    width: float
    bond: float | Space
    max_dim: float
    tiling: Tiling

    @classmethod
    def of(cls, h: Any, bond: Any, max_dim: Any, cell: Any) -> Self:
        terms = _checked_terms(h)
        site = terms[0].outputs[0]
        _require_neutral_states(site)
        spectra = [np.real(eigenvalues(term)) for term in terms]
        width = float(max(map(np.ptp, spectra))) or 1.0
        # A constant is taken out, which would only cost a line between the sites, and digits.
        means, one = [term.trace().real / site.dim**2 for term in terms], Tensor.identity([site, site])
        right, down = ((term - mean * one) / width for term, mean in zip(terms, means, strict=True))
        return cls(
            {RIGHT: right, DOWN: down},
            sum(means),
            width,
            _checked_bond(bond, site),
            real_number(max_dim, "max_dim", 1),
            Tiling.of(CHECKERBOARD if cell is None else cell),
        )

    @property
    def site(self) -> Space:
        return self.terms[RIGHT].outputs[0]

    def energy_of(self, value: float) -> float:
        return float(self.offset + self.width * value)

    def has_bond(self, sites: Sequence[Tensor]) -> bool:
        """Whether the bonds of these sites are what was asked for, with no room for another state."""
        spaces = {space for a in sites for space in bonds_of(a)}
        if isinstance(self.bond, Space):
            return spaces == {self.bond}
        return self.bond - 1 < max(space.dim for space in spaces) <= self.bond + 1e-9

    def record(self) -> dict[str, Any]:
        h = [self.terms[RIGHT], self.terms[DOWN], self.offset, self.width]
        return {"h": h, "bond": self.bond, "max_dim": self.max_dim, "cell": self.tiling.rows}


def _checked_terms(h: Any) -> list[Tensor]:
    if not isinstance(h, list | tuple):
        terms = [checked_term(h)] * 2
    elif len(h) == 2:
        terms = [checked_term(term, f"h[{n}]") for n, term in enumerate(h)]
    else:
        raise Error(
            f"a list `h` has one term for the rows and one for the columns, not {counted(len(h), 'term')}"
        )
    for term in terms:
        if len(term.outputs) != 2:
            raise Error(f"ipeps takes terms on two neighbours, not on {counted(len(term.outputs), 'site')}")
    if terms[0].outputs != terms[1].outputs:
        raise Error(
            f"the terms of `h` act on different sites, {terms[0].outputs[0]} and {terms[1].outputs[0]}"
        )
    if terms[0].symmetry.braiding == Braiding.NONE:
        raise Error(f"the legs of a PEPS cross, and {terms[0].symmetry} has no braiding")
    return terms


def _checked_bond(bond: Any, site: Space) -> float | Space:
    if not isinstance(bond, Space):
        return real_number(bond, "bond", 1)
    if bond.symmetry != site.symmetry:
        raise Error(f"`bond` has the symmetry {bond.symmetry}, and `h` has {site.symmetry}")
    bond = bond.flipped if bond.is_dual else bond
    if not Tensor.zeros([bond, bond, site], [bond, bond]).size:
        raise Error(f"four bonds {bond} cannot carry away the charge of a site {site}")
    return bond


def _require_neutral_states(site: Space) -> None:
    """A PEPS has no net charge, so with particle numbers from 0 up it could only be empty."""
    symmetry = site.symmetry
    reached = charges = set(site.sectors) - {symmetry.vacuum}
    if symmetry.charges is not None or not charges:
        return
    for _ in range(_LONGEST_PERIOD):
        reached = {c for a in reached for b in charges for c in symmetry.fuse(a, b)}
        if symmetry.vacuum in reached:
            return
    raise Error(
        f"a PEPS has no net charge, and the charges of the sites {site} cannot cancel",
        "count them from the filling that you want, as -1/2 and 1/2 at half filling, or conserve less",
    )
