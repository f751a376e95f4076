"""The coarse-grained lattice that `tnr` returns."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from tndsl.algorithms.plane.faces import checked_cell
from tndsl.algorithms.plane.tnr.scale import Scale
from tndsl.operators.arguments import real_number, whole_number
from tndsl.support.errors import Error, counted
from tndsl.tensor.tensor import Tensor


@dataclass(frozen=True, eq=False, repr=False)
class CoarseGraining:
    """A square lattice at every scale, as `tnr` finds it. It never changes.

    `conformal_data` takes it, and `save` and `load` store it.
    """

    _scales: tuple[Scale, ...]
    _log_norm: float  # by which the unit cell was divided
    _cell: int  # its number of faces

    _stored_format: ClassVar[tuple[str, int]] = ("coarse graining", 1)

    @property
    def steps(self) -> int:
        """The number of steps, each of which halved the number of faces."""
        return len(self._scales)

    @property
    def log_z(self) -> float:
        """ln |Z| of the infinite lattice, for each of the original faces."""
        norms = [scale.log_norm for scale in self._scales]
        # The steps that were not taken count as repeats of the last.
        return (self._log_norm + per_first_face(norms) + norms[-1] * 0.5**self.steps) / self._cell

    @property
    def error(self) -> float:
        """The order of magnitude of the error of `log_z`, from truncation and from the steps not taken."""
        return (per_first_face(self.discarded_weights) + 0.5**self.steps) / self._cell

    @property
    def discarded_weights(self) -> list[float]:
        """The squared relative error of each step. If short loops pile up, it grows from step to step."""
        return [scale.discarded_weight for scale in self._scales]

    def faces(self, step: int | None = None) -> list[list[Tensor]]:
        """Give the unit cell of the lattice after some steps.

        Parameters
        ----------
        step : int, optional
            From 1 to `steps`; by default the last. Each step turns the axes by 45°.

        Returns
        -------
        list of list of Tensor
            The rows [[a, b], [b, a]] of a checkerboard. Both faces have norm 1.

        Examples
        --------
        >>> [a, b], _ = tn.tnr(tn.ising_face(), max_dim=4, steps=2).faces()
        >>> a.shape
        (4, 4, 4, 4)
        """
        step = self.steps if step is None else whole_number(step, "step")
        if step > self.steps:
            raise Error(f"`step` is {step}, but the lattice has been through {counted(self.steps, 'step')}")
        a, b = self._scales[step - 1].faces()
        return [[a, b], [b, a]]

    def __repr__(self) -> str:
        steps = counted(self.steps, "step")
        return (
            f"lattice after {steps} of coarse-graining, ln Z = {self.log_z:.12g} ± {self.error:.0e} per face"
        )

    def _to_stored(self) -> dict[str, Any]:
        return {
            "scales": [vars(scale) for scale in self._scales],
            "log_norm": self._log_norm,
            "cell": self._cell,
        }

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        try:
            scales = tuple(map(checked_scale, value["scales"]))
            if len({y.symmetry for scale in scales for y in scale.triangles}) != 1:
                raise Error("a coarse-grained lattice has at least one scale, and all of one symmetry")
            return cls(
                scales, real_number(value["log_norm"], "log_norm"), whole_number(value["cell"], "cell")
            )
        except (LookupError, TypeError, ValueError, AttributeError):
            raise Error("a part of the coarse-grained lattice is missing, or is of the wrong kind") from None


def checked_scale(stored: Any) -> Scale:
    """A stored scale, whose faces must tile the lattice."""
    scale = Scale(
        tuple(stored["triangles"]),
        real_number(stored["log_norm"], "log_norm"),
        real_number(stored["discarded_weight"], "discarded_weight", 0),
    )
    if len(scale.triangles) not in (4, 8) or not all(isinstance(y, Tensor) for y in scale.triangles):
        raise Error("a scale is made of 4 or 8 tensors")
    try:
        a, b = scale.faces()
        checked_cell([[a, b], [b, a]])
    except Error:
        raise Error("the tensors of a scale do not make faces that tile the lattice") from None
    return scale


def per_first_face(values: list[float]) -> float:
    """The sum of a value from each step, of which step n has one for 2ⁿ of the first faces."""
    return sum(value * 0.5**n for n, value in enumerate(values, start=1))
