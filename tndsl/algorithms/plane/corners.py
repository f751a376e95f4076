"""The environment that `ctmrg` returns, and what can be measured in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, log
from typing import Any, ClassVar, Self

from tndsl.algorithms.plane import channels
from tndsl.algorithms.plane.environment import Environment, turns
from tndsl.algorithms.plane.faces import checked_cell, checked_rows
from tndsl.algorithms.plane.tiling import RIGHT, UP, Tiling
from tndsl.operators.arguments import flag, real_number, require_finite, whole_number
from tndsl.operators.terms import largest_entry, type_of
from tndsl.support.errors import Error, counted
from tndsl.support.threads import serial_blas
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True, eq=False, repr=False)
class CornerEnvironment:
    """The infinite lattice round each face of a unit cell, as `ctmrg` finds it. It never changes.

    Attributes
    ----------
    converged : bool
        Whether the last step changed the environment by no more than the tolerance.
    change : float
        How much that step changed the singular values of the bonds, relative to the largest.
    steps : int
        The number of steps that were taken.
    """

    converged: bool
    change: float
    steps: int
    _tiling: Tiling
    _faces: tuple[Tensor, ...]
    _environment: Environment

    _stored_format: ClassVar[tuple[str, int]] = ("corner environment", 1)

    @cached_property
    def log_z(self) -> float:
        """The logarithm of the partition function, or of its size if it has a phase, for each face."""
        scale = sum(log(largest_entry(t)) for t in self._faces) / len(self._faces)
        with serial_blas:
            return scale + channels.log_z(self._tiling, turns(scaled(self._faces)), self._environment)

    @cached_property
    def correlation_length(self) -> float:
        """The longest correlation length along a row or a column, in faces. Long-range order is left out."""
        with serial_blas:
            return channels.correlation_length(self._tiling, self._environment)

    @property
    def bond(self) -> Space:
        """The largest bond of the environment."""
        return max((t.outputs[0] for t in self._environment.tensors()), key=lambda space: space.dim)

    def expectation(
        self, o: Tensor | Sequence[Sequence[Tensor]], place: Sequence[int] = (0, 0)
    ) -> float | complex:
        """Find the factor by which the partition function changes when some faces are replaced.

        Parameters
        ----------
        o : Tensor, or list of lists of Tensor
            A face, whose weights are those of the lattice times the observable. For a correlation it is a
            row of faces [[a, t, b]], or a column [[a], [t], [b]]. The legs between these may differ from
            the lattice's, and so carry a charge from one to another.
        place : (int, int)
            The row and the column of the first face.

        Returns
        -------
        float or complex

        Examples
        --------
        >>> plain = tn.symmetry("Trivial")
        >>> lattice = tn.ctmrg(tn.ising_face(0.6, symmetry=plain), max_dim=8)
        >>> round(lattice.expectation(tn.ising_face(0.6, spin=True, symmetry=plain)), 6)
        0.973609
        """
        rows = checked_rows(o, "`o`", "faces") if isinstance(o, list | tuple) else ((o,),)
        if len(rows) > 1 and len(rows[0]) > 1:
            raise Error("`o` must be one face, one row of faces or one column")
        side, changed = UP if len(rows) == 1 else RIGHT, [t for row in rows for t in row]
        sites = [self._tiling.at(place)]
        for _ in changed[1:]:
            sites.append(self._tiling.next(sites[-1], side + RIGHT))
        faces = [self._faces[site] for site in sites]
        _require_fitting(changed, faces, side)
        changed = [t / largest_entry(face) for t, face in zip(changed, faces, strict=True)]
        with serial_blas:
            value = self._environment.ratio(
                self._tiling, side, sites[0], turns(changed)[side], turns(scaled(faces))[side]
            )
        require_finite(value, "the expectation value")
        return value

    def __repr__(self) -> str:
        ending = "converged" if self.converged else "not converged"
        return (
            f"CornerEnvironment(log_z={self.log_z:.12g}, bond {self.bond.dim:.4g}, "
            f"{ending} after {counted(self.steps, 'step')})"
        )

    def _to_stored(self) -> dict[str, Any]:
        plain = {"converged": self.converged, "change": self.change, "steps": self.steps}
        return plain | {"cell": self._tiling.rows, "faces": self._faces} | self._environment.stored()

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        try:
            tiling, faces = Tiling.of(value["cell"]), tuple(value["faces"])
            checked_cell(tiling.arranged(faces), "the cell")
            return cls(
                flag(value["converged"], "converged"),
                checked_change(value["change"]),
                whole_number(value["steps"], "steps"),
                tiling,
                faces,
                Environment.checked(value, tiling, faces, "the environment"),
            )
        except (LookupError, TypeError, ValueError, AttributeError):
            raise Error("a part of the corner environment is missing, or is of the wrong kind") from None


def scaled(faces: Sequence[Tensor]) -> list[Tensor]:
    """With 1 as the largest weight, so that no product overflows."""
    return [t / largest_entry(t) for t in faces]


def checked_change(change: Any) -> float:
    """It is infinite until there are two steps to compare."""
    return inf if change == inf else real_number(change, "change", 0)


def _require_fitting(changed: Sequence[Any], faces: Sequence[Tensor], side: int) -> None:
    """The new faces must join one another, and the lattice round them."""
    for n, (t, face) in enumerate(zip(changed, faces, strict=True)):
        name = "`o`" if len(faces) == 1 else f"face {n} of `o`"
        if not isinstance(t, Tensor):
            raise Error(f"{name} must be a tensor t[l u; d r], not {type(t).__name__}")
        outputs, inputs = list(face.outputs), list(face.inputs)
        if n:
            outputs[side] = changed[n - 1].inputs[1 - side]
        if n + 1 < len(faces) and len(t.inputs) == 2:
            inputs[1 - side] = t.inputs[1 - side]
        if (list(t.outputs), list(t.inputs)) != (outputs, inputs):
            wanted = " ".join([*map(repr, outputs), "<-", *map(repr, inputs)])
            raise Error(f"{name} does not fit into the lattice: it is {type_of(t)}, and must be {wanted}")
