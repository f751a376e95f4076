"""The first half of a symmetry: its charges, how they are written, and how they fuse."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from numbers import Number
from typing import Any

from tndsl.support.errors import Error
from tndsl.symmetry.derived import derived, recomputed
from tndsl.symmetry.labels import Charge, format_label, near_miss, quote, read_label


class FusionRing(ABC):
    """Charges and their fusion rules. With finitely many, `charges` and `fuse` decide everything else."""

    @abstractmethod
    def fuse(self, a: Charge, b: Charge) -> Mapping[Charge, int]:
        """Fuse two charges.

        Parameters
        ----------
        a, b : charge

        Returns
        -------
        dict
            Each charge c in a ⊗ b, with its multiplicity N.

        Examples
        --------
        >>> tn.symmetry("Fibonacci").fuse("tau", "tau")
        {1: 1, 'tau': 1}
        """

    @derived
    def charges(self) -> tuple[Charge, ...] | None:
        """Every charge, the vacuum first; None if they are infinitely many, or too many to list."""
        return None

    @derived
    def vacuum(self) -> Charge:
        """The trivial charge."""
        return next(iter(self._positions))

    @recomputed
    def named_charges(self) -> Mapping[str, Charge]:
        """The names that mean a charge in the language."""
        return {name: name for name in self._identifiers}

    def charge(self, value: object) -> Charge:
        """Read a charge as a user may write it, or raise an Error.

        Parameters
        ----------
        value : number, str or tuple
            The charge itself, or its text.

        Returns
        -------
        charge
            The form that the other methods take and return.

        Examples
        --------
        >>> tn.symmetry("U1 * SU2").charge("(2, 1/2)")
        (2, 0.5)
        """
        label = read_label(value)
        if label in self._spellings:
            return self._spellings[label]
        if label is None and not isinstance(value, Number):
            with suppress(KeyError, TypeError):  # a label of the user's own type, such as a member of an Enum
                return list(self._positions)[self._positions[value]]
        names = [self.format(a) for a in self._positions]
        listing = ", ".join(names if len(names) <= 12 else [*names[:10], "…", names[-1]])
        raise self._no_charge(value, *near_miss(value, names), f"its charges are {listing}")

    def format(self, a: Charge) -> str:
        """Write a charge as the language spells it.

        Parameters
        ----------
        a : charge

        Returns
        -------
        str

        Examples
        --------
        >>> tn.symmetry("SU2").format(1.5)
        '3/2'
        """
        return format_label(a)

    def order(self, a: Charge) -> Any:
        """Give the key by which charges are sorted, the vacuum first.

        Parameters
        ----------
        a : charge

        Returns
        -------
        object
            Anything that can be compared with the keys of the other charges.

        Examples
        --------
        >>> sorted([1, -1, 0], key=tn.symmetry("U1").order)
        [0, -1, 1]
        """
        return self._positions[a]

    def dual(self, a: Charge) -> Charge:
        """Find the antiparticle of a charge.

        Parameters
        ----------
        a : charge

        Returns
        -------
        charge
            The one that fuses with `a` to the vacuum.

        Examples
        --------
        >>> tn.symmetry("Z(3)").dual(1)
        2
        """
        return self._duals[a]

    def sample(self) -> tuple[Charge, ...]:
        """Pick a few charges on which to check the symbols, when there are too many to check them all.

        Returns
        -------
        tuple of charges

        Examples
        --------
        >>> tn.symmetry("SU2").sample()
        (0, 1, 2, 0.5)
        """
        if self.charges:
            found = [*self.charges[:3], self.charges[-1]]
        else:
            found = []
            for guess in (0, 1, -1, 2, 0.5):
                with suppress(Error, TypeError, ValueError):
                    found.append(self.charge(guess))
        return tuple(dict.fromkeys([self.vacuum, *found]))

    # The tables behind the defaults

    @derived
    def _positions(self) -> dict[Charge, int]:
        if not self.charges:
            raise Error(
                f"{self} does not list its charges",
                "give it `charges`, the vacuum first",
                "with infinitely many, define `vacuum`, `dual`, `charge` and `order` instead",
            )
        return {a: position for position, a in enumerate(self.charges)}

    @derived
    def _identifiers(self) -> list[str]:
        return [a for a in self.charges or () if isinstance(a, str) and a.isidentifier()]

    @derived
    def _spellings(self) -> dict[Charge, Charge]:
        spellings: dict[Charge, Charge] = dict(self.named_charges)
        for a in self._positions:
            spellings |= {read_label(self.format(a)): a, read_label(a): a}
        spellings.pop(None, None)
        return spellings

    @derived
    def _duals(self) -> dict[Charge, Charge]:
        """A charge without a dual gets the vacuum, which `verify` then refuses."""
        one, charges = self.vacuum, self._positions
        return {a: next((b for b in charges if one in self.fuse(a, b)), one) for a in charges}

    def _no_charge(self, value: object, *notes: str) -> Error:
        return Error(f"{quote(value)} is not a charge of {self}", *notes)
