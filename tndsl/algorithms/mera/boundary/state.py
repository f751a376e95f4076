"""What `boundary_mera` returns."""

import warnings
from functools import cached_property
from typing import Any, Self

from tndsl.algorithms.mera.boundary.chain import HalfChain
from tndsl.algorithms.mera.correlations import plain
from tndsl.algorithms.mera.layer import Circuit
from tndsl.algorithms.mera.problem import Evaluation
from tndsl.algorithms.mera.result import _unpickled
from tndsl.algorithms.mera.scaling import NEGLIGIBLE, dimension_of
from tndsl.algorithms.mera.states import ScaleInvariantMERA
from tndsl.algorithms.mera.stored import is_isometry
from tndsl.linalg.eigensolver import eigs
from tndsl.operators.arguments import whole_number
from tndsl.operators.legs import line
from tndsl.operators.terms import checked_term, library
from tndsl.support.errors import AccuracyWarning, Error
from tndsl.support.threads import serial_blas
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor

MAX_LAYERS = 40
POOR = 0.02  # how far a first descendant may miss its place: 1% of the stress tensor's dimension
WITNESSES = 6  # the dimensions among which that descendant is sought


class BoundaryMERA:
    """The state of a half-infinite chain, as `boundary_mera` returns it. `tn.save` stores it with its bulk.

    Attributes
    ----------
    bulk : ScaleInvariantMERA
        The infinite chain, whose tensors it has away from the end.
    converged : bool
        Whether the energy met the tolerance, or could go no lower.
    iterations : int
        The steps that were taken.
    """

    _stored_format = ("boundary mera", 1)

    def __init__(self, chain: HalfChain, circuit: Circuit, converged: bool, iterations: int) -> None:
        self._chain, self._circuit = chain, circuit
        self.bulk = chain.bulk
        self.converged = converged
        self.iterations = iterations

    @property
    def layers(self) -> list[Tensor]:
        """The isometry at the end of each layer, from the physical lattice up. The last repeats."""
        return [layer.gates[0] for layer in self._circuit]

    @property
    def bonds(self) -> list[Space]:
        """The space of the end site above each layer."""
        return [layer.spaces.coarse for layer in self._circuit]

    def scaling_dimensions(self, charge: Any = None, count: int = 6) -> list[float]:
        """Find the lowest scaling dimensions of the operators at the end of the chain.

        The lowest must have a descendant 1 above it, and the identity one 2 above it. If either is missed by
        over 0.02, an `AccuracyWarning` says so.

        Parameters
        ----------
        charge : charge, optional
            That of the operators; by default the vacuum. With anyons, another charge changes the boundary
            condition.
        count : int
            How many to find. There are fewer if the bond holds no more.

        Returns
        -------
        list of float
            The lowest first.

        Examples
        --------
        >>> bulk = tn.scale_invariant_mera(tn.ising(), {0: 1, 1: 1}, 4, scheme="tree", layers=1, attempts=1)
        >>> tn.boundary_mera(bulk, 4, 0).scaling_dimensions(count=1)
        [0.0]
        """
        count = whole_number(count, "count")
        found = self._dimensions(charge, max(count, WITNESSES))
        if found and self.iterations:
            neutral = found[:WITNESSES] if charge is None else self._dimensions(None, WITNESSES)
            _check_descendants(found, neutral)
        return found[:count]

    def _dimensions(self, charge: Any, count: int) -> list[float]:
        (isometry,), lift = self._circuit[-1].gates, library("mera_boundary").lift
        (end,) = isometry.inputs
        with serial_blas:
            start = Tensor.random([line(end.symmetry, charge), end], [end], seed=0)
            values, _ = eigs(lambda o: lift(o, isometry), start, count, tolerance=1e-10)
        return [dimension_of(value, self._chain.factor) for value in values if abs(value) > NEGLIGIBLE]

    def expectation(self, o: Tensor) -> float | complex:
        """Measure an operator on the first sites of the chain.

        Parameters
        ----------
        o : Tensor
            On at most two blocks of sites.

        Returns
        -------
        float, or complex if the value is not real

        Examples
        --------
        >>> bulk = tn.scale_invariant_mera(tn.ising(), {0: 1, 1: 1}, 4, scheme="tree", layers=1, attempts=1)
        >>> tn.boundary_mera(bulk, 4, 0).expectation(tn.ising()) < -1
        True
        """
        return plain((self._point.densities()[0][0] @ self._chain.on_first_sites(o, "o")).trace())

    @cached_property
    def _point(self) -> Evaluation:
        return self._chain.evaluate(self._circuit, precise=True)

    def _to_stored(self) -> dict[str, Any]:
        status = {"converged": self.converged, "iterations": self.iterations}
        return {"bulk": self.bulk, "end": self._chain.end, "layers": self.layers} | status

    @classmethod
    def _from_stored(cls, value: Any, version: int) -> Self:
        names = "bulk", "end", "layers", "converged", "iterations"
        if not (
            isinstance(value, dict)
            and set(value) == set(names)
            and isinstance(value["bulk"], ScaleInvariantMERA)
        ):
            raise Error(f"a boundary MERA consists of {', '.join(names)}")
        bulk, end, layers, converged, iterations = (value[name] for name in names)
        chain = HalfChain(bulk, None if end is None else checked_term(end, "end"))
        if not (isinstance(layers, list) and chain.first_repeat < len(layers) <= MAX_LAYERS + 1):
            raise Error("the boundary MERA has the wrong number of layers")
        site = chain.problem.site
        for level, gate in enumerate(layers):
            legs = (site, *chain.coupling(level).outputs[:2])
            if not (
                isinstance(gate, Tensor)
                and gate.outputs == legs
                and len(gate.inputs) == 1
                and is_isometry(gate)
            ):
                raise Error(f"the tensor at the end of layer {level + 1} is no isometry that fits the bulk")
            (site,) = gate.inputs
        if site != layers[-1].outputs[0]:
            raise Error("the last layer of the boundary MERA cannot repeat, since it changes the bond")
        return cls(chain, chain.circuit(layers), converged is True, whole_number(iterations, "iterations", 0))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), self._to_stored())

    def __repr__(self) -> str:
        status = "converged" if self.converged else "not converged"
        return f"<boundary MERA: bond {self.bonds[-1]}, {status} after {self.iterations} iterations>"


def _check_descendants(*sectors: list[float]) -> None:
    """A tower can keep its steps while all of it is shifted. The identity's cannot be shifted."""
    places = [dimensions[0] + (1 if dimensions[0] else 2) for dimensions in sectors]
    miss, place = max(
        (min(abs(dimension - place) for dimension in dimensions), place)
        for dimensions, place in zip(sectors, places, strict=True)
    )
    if miss > POOR:
        warnings.warn(
            f"the end of this chain is not conformal: the level at {place:.2f} is missed by {miss:.2f}, and "
            "any other may be off by as much. The bulk is gapped, dimerised or too poor, or the end needs a "
            "larger bond or more iterations",
            AccuracyWarning,
            stacklevel=3,
        )
