"""The four ways in which wires may cross."""

from enum import Enum


class Braiding(Enum):
    """How the wires of a symmetry cross, from the most restrictive kind to the least.

    Attributes
    ----------
    NONE
        Wires cannot cross: there are no R symbols.
    ANYONIC
        Passing over and passing under differ.
    FERMIONIC
        Over and under agree, but some charge has the twist -1, so each crossing must still be written.
    BOSONIC
        Wires cross freely.

    Examples
    --------
    >>> tn.symmetry("Fermion * U1").braiding
    <Braiding.FERMIONIC: 'fermionic'>
    """

    NONE = "none"
    ANYONIC = "anyonic"
    FERMIONIC = "fermionic"
    BOSONIC = "bosonic"
