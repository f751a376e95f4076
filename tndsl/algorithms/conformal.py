"""The conformal data of a critical chain, whichever algorithm found it, as a table and as a plot."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from html import escape
from typing import TYPE_CHECKING, Any

from tndsl.algorithms.figures import new_figure
from tndsl.algorithms.tables import Table, error_text, html_table, text_table, to_precision
from tndsl.operators.arguments import real_number
from tndsl.support.errors import Error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "osD^vP*X"
_OVERLAP = 0.02  # marks nearer than this share of the plot's height would hide each other


@dataclass(frozen=True)
class ConformalField:
    """One field of a conformal field theory: a row of `ConformalData`.

    Attributes
    ----------
    dimension : float
        The scaling dimension Δ = h + h̄.
    spin : float or None
        The conformal spin h - h̄, if it is known. From a MERA it is known only modulo 1.
    sector : charge
        The topological sector, a charge of the centre. For a modular category it is the pair (front, back).
    error : float
        An estimate of the error of `dimension`.
    sector_name : str
        The sector as it is printed.
    exact : float or None
        The known dimension, if `ConformalData.beside` has been given one.
    """

    dimension: float
    spin: float | None
    sector: Any
    error: float
    sector_name: str
    exact: float | None = None

    def _cells(self, spin: str = "spin") -> dict[str, str]:
        return {
            "sector": self.sector_name,
            "dimension": to_precision(self.dimension, self.error),
            "error": error_text(self.error),
            spin: _spin_text(self.spin),
        } | (
            {}
            if self.exact is None
            else {"exact": f"{self.exact:.6g}", "off by": _off_by(self.dimension, self.exact)}
        )

    def __json__(self) -> dict[str, Any]:
        return {
            "sector": self.sector_name,
            "dimension": self.dimension,
            "error": self.error,
            "spin": self.spin,
        } | ({} if self.exact is None else {"exact": self.exact})


@dataclass(frozen=True, repr=False)
class ConformalData:
    """The conformal field theory of a critical chain. It prints as a table, to the digits that are known.

    Attributes
    ----------
    central_charge, central_charge_error : float
        c, and an estimate of its error.
    fields : tuple of ConformalField
        Each has a `dimension`, `spin`, `sector` and `error`. The lowest dimension comes first.
    velocity, velocity_error : float or None
        The speed of light, in units of the Hamiltonian and of one site. A MERA does not know it.
    spins_modulo_one : bool
        Whether the spins are known only up to a whole number.
    notes : tuple of str
        Reasons to distrust the figures, if there are any.
    exact_central_charge : float or None
        The known c, if `beside` has been given one.
    """

    central_charge: float
    central_charge_error: float
    fields: tuple[ConformalField, ...]
    velocity: float | None = None
    velocity_error: float | None = None
    spins_modulo_one: bool = False
    notes: tuple[str, ...] = ()
    exact_central_charge: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "fields", Table(self.fields))
        object.__setattr__(self, "notes", tuple(self.notes))

    def beside(self, central_charge: float, dimensions: Sequence[float]) -> "ConformalData":
        """Set a theory's exact values beside the measured ones.

        Parameters
        ----------
        central_charge : float
        dimensions : list of float
            Each as often as it occurs. They are paired with the fields in ascending order, whatever the
            sector, and fields beyond the last are left out.

        Returns
        -------
        ConformalData
            It prints with two more columns.

        Examples
        --------
        >>> sigma = tn.ConformalField(0.1262, 0.0, 1, 0.002, "1")
        >>> tn.ConformalData(0.501, 0.003, [sigma]).beside(1 / 2, [1 / 8])
        central charge 0.501 ± 0.003, exactly 0.5
        sector   dimension   error   spin   exact   off by
             1       0.126   0.002      0   0.125    0.001
        """
        if isinstance(dimensions, str) or not hasattr(dimensions, "__iter__"):
            raise Error(f"`dimensions` must be a list of numbers, not {dimensions!r:.40}")
        known = sorted(real_number(dimension, "dimensions", 0) for dimension in dimensions)
        fields = tuple(replace(field, exact=value) for field, value in zip(self.fields, known, strict=False))
        return replace(
            self, fields=fields, exact_central_charge=real_number(central_charge, "central_charge")
        )

    def plot(self) -> "Figure":
        """Plot each field's dimension against its spin, coloured by sector. It needs matplotlib.

        Fields that would hide each other stand side by side, and one of unknown spin stands at 0.

        Returns
        -------
        matplotlib.figure.Figure
        """
        figure = new_figure()
        axes = figure.subplots()
        marks = defaultdict(list)
        for field, place in zip(self.fields, self._places(), strict=True):
            marks[field.sector_name].append((place, field.dimension, field.error))
        handles = []
        for k, points in enumerate(marks.values()):
            x, y, errors = zip(*points, strict=True)
            handles += axes.plot(x, y, _MARKERS[k % len(_MARKERS)], color=f"C{k % 10}")
            axes.errorbar(x, y, errors, fmt="none", color=f"C{k % 10}", linewidth=1)
        legend = figure.legend(handles, [""] * len(marks), title="sector", loc="outside right upper")
        for text, name in zip(legend.get_texts(), marks, strict=True):
            text.set(text=name, parse_math=False)
        reach = 1.15 * max([0.5, *(abs(field.spin or 0) for field in self.fields)])
        axes.set(xlabel=self._spin_heading(), ylabel="scaling dimension", xlim=(-reach, reach))
        axes.set_title(self._summary()[0], fontsize="medium")
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
        return figure

    def __repr__(self) -> str:
        notes = [f"note: {note}" for note in self.notes]
        return "\n".join([*self._summary(), text_table(self._rows()), *notes])

    def _repr_html_(self) -> str:
        summary = "<br>".join(map(escape, self._summary()))
        notes = "".join(f"<p>Note: {escape(note)}</p>" for note in self.notes)
        return f"<div><p>{summary}</p>{html_table(self._rows())}{notes}</div>"

    def __json__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None or "exact" not in name}

    def _summary(self) -> list[str]:
        figures = [("central charge", self.central_charge, self.central_charge_error)]
        if self.velocity is not None:
            figures.append(("velocity", self.velocity, self.velocity_error or 0.0))
        lines = [
            f"{name} {to_precision(value, error)} ± {error_text(error)}" for name, value, error in figures
        ]
        if self.exact_central_charge is not None:
            lines[0] += f", exactly {self.exact_central_charge:.6g}"
        return lines

    def _spin_heading(self) -> str:
        return "spin mod 1" if self.spins_modulo_one else "spin"

    def _rows(self) -> list[dict[str, str]]:
        return [field._cells(self._spin_heading()) for field in self.fields]

    def _places(self) -> list[float]:
        """Where each field is drawn along the axis of spins."""
        spins = [field.spin or 0.0 for field in self.fields]
        dimensions = [field.dimension for field in self.fields]
        near, step = _OVERLAP * max(dimensions, default=0), 0.06 * max([0.5, *map(abs, spins)])
        crowds: list[list[int]] = []
        for k in sorted(range(len(spins)), key=lambda k: (round(spins[k], 6), dimensions[k])):
            last = crowds[-1][-1] if crowds else None
            if last is None or abs(spins[k] - spins[last]) > 1e-6 or dimensions[k] - dimensions[last] > near:
                crowds.append([])
            crowds[-1].append(k)
        for crowd in crowds:
            for position, k in enumerate(crowd):
                spins[k] += step * (position - (len(crowd) - 1) / 2)
        return spins


def _off_by(measured: float, exact: float) -> str:
    return error_text(round(abs(measured - exact), 12))


def _spin_text(spin: float | None) -> str:
    if spin is None:
        return "unknown"
    fraction = Fraction(spin).limit_denominator(1000)
    return str(fraction) if abs(fraction - spin) < 1e-9 else f"{spin:.3f}"


def spin_from_twist(twist: complex) -> float:
    """The s in (-1/2, 1/2] whose exp(2πi s) is the twist."""
    spin = round(cmath.phase(twist) / math.tau, 12)
    return 0.5 if spin == -0.5 else spin + 0.0
