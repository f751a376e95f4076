"""What a symmetry is: a unitary fusion category, given by its charges and its N, F and R symbols."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

Charge: TypeAlias = Any  # hashable and cheap: an int, a half-integer float, a name, or a tuple of them


class Braiding(Enum):
    NONE = "none"  # no crossings at all
    ANYONIC = "anyonic"  # over and under differ
    FERMIONIC = "fermionic"  # over and under agree, but some twist is -1
    BOSONIC = "bosonic"  # wires cross freely


class Symmetry(ABC):
    """Vertices are isometric, and an F symbol with the vacuum among a, b, c is the identity."""

    vacuum: Charge
    braiding: Braiding
    plain: bool = False  # fusion is unique and every F and R symbol is 1
    has_dense: bool = False  # `clebsch_gordan` is defined

    @abstractmethod
    def fuse(self, a: Charge, b: Charge) -> Mapping[Charge, int]:
        """The charges c in a ⊗ b, each with its multiplicity N."""

    @abstractmethod
    def f_symbol(self, a: Charge, b: Charge, c: Charge, d: Charge, e: Charge, f: Charge) -> ArrayLike:
        """|((a b)e c)d; α β⟩ = Σ F[α, β, μ, ν] |(a (b c)f)d; μ ν⟩, for splitting trees.

        Asked only where all four vertices exist. Without multiplicities a number will do.
        """

    @abstractmethod
    def r_symbol(self, a: Charge, b: Charge, c: Charge) -> ArrayLike:
        """With a passing in front of b, |(a b)c; μ⟩ becomes Σ R[μ, ν] |(b a)c; ν⟩."""

    @abstractmethod
    def dual(self, a: Charge) -> Charge:
        """The charge that fuses with a to the vacuum."""

    @abstractmethod
    def dim(self, a: Charge) -> float:
        """The quantum dimension."""

    @abstractmethod
    def charge(self, value: object) -> Charge:
        """The charge that a user means by `value`, or an Error."""

    @abstractmethod
    def format(self, a: Charge) -> str:
        """A charge as the language spells it."""

    @abstractmethod
    def order(self, a: Charge) -> Any:
        """A key that sorts charges, the vacuum first."""

    def clebsch_gordan(self, a: Charge, b: Charge, c: Charge) -> np.ndarray:
        """The splitting vertices c → a ⊗ b as isometries, indexed [m_a, m_b, m_c, μ]."""
        raise NotImplementedError
