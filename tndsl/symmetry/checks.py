"""Is this a unitary fusion category? A wrong symbol would otherwise be a silently wrong phase."""

from collections.abc import Iterable, Sequence
from itertools import combinations, product

import numpy as np

from tndsl.support.errors import Error
from tndsl.symmetry.braiding import Braiding
from tndsl.symmetry.category import TOLERANCE, FusionCategory, classify
from tndsl.symmetry.equations import Equations, Violation
from tndsl.symmetry.labels import Charge
from tndsl.symmetry.rules import all_charges, check_rules


def verify(symmetry: FusionCategory, charges: Iterable[object] | None = None) -> None:
    """Check the fusion rules, the unit gauge, unitarity, the pentagon and the hexagons, or raise an Error.

    Parameters
    ----------
    symmetry : Symmetry
    charges : list of charges, optional
        The charges on the leaves of the equations: by default all or, if they are too many, `sample()`.

    Examples
    --------
    >>> from tndsl.symmetry import verify
    >>> verify(tn.symmetry("SU2"), ["1/2", 1])
    """
    leaves = all_charges(symmetry) if charges is None else None
    complete = leaves is not None
    if leaves is None:
        given = symmetry.sample() if charges is None else map(symmetry.charge, charges)
        leaves = list(dict.fromkeys([symmetry.vacuum, *given]))
        if charges is None and len(leaves) == 1:
            raise Error(f"{symmetry} cannot be checked", "define `sample()` to return a few of its charges")
    check_rules(symmetry, leaves)
    _check_unit_gauge(symmetry, leaves)
    with np.errstate(all="ignore"):
        equations = Equations(symmetry, leaves)
        _check_recoupling(symmetry, equations)
        if symmetry.braiding is not Braiding.NONE:
            _check_crossings(symmetry, equations, leaves, complete)
    _check_declarations(symmetry, leaves)
    if symmetry.has_dense:
        _check_vertices(symmetry, leaves)


def check_dimensions(symmetry: FusionCategory) -> None:
    """Refuse a category that obeys the pentagon, but that no gauge can make unitary.

    F(a, ā, a; a) F(ā, a, ā; ā) between vacua is the same in every gauge that respects the vacuum. In a
    unitary one it is 1 / d², where d is the dimension that the fusion rules give.
    """
    for a in all_charges(symmetry) or ():
        product_of_bends = symmetry._zigzag(a) * symmetry._zigzag(symmetry.dual(a))
        wanted = symmetry._dims[a] ** 2
        if product_of_bends and abs(product_of_bends * wanted - 1) > 1e3 * TOLERANCE:
            raise Error(
                f"{symmetry} is not a unitary category, so no change of gauge makes its F unitary",
                f"the pentagon holds, but in every gauge F gives the charge {symmetry.format(a)} the squared "
                f"dimension {(1 / product_of_bends).real:.6g}, where a unitary category has {wanted:.6g}",
                "Yang-Lee is such a category; its tensors would have no positive norm",
            )


def _check_unit_gauge(symmetry: FusionCategory, charges: Sequence[Charge]) -> None:
    one = symmetry.vacuum
    for a, b in product(charges, repeat=2):
        for c, count in symmetry.fuse(a, b).items():
            for labels in ((one, a, b, c, a, c), (a, one, b, c, a, b), (a, b, one, c, c, b)):
                if _differ(symmetry.f_array(*labels).reshape(count, count), np.eye(count)):
                    raise Error(
                        f"F of {symmetry} is not the identity at {_at(symmetry, labels[:3], c)}",
                        "tndsl needs the gauge in which F is the identity whenever a, b or c is the vacuum",
                    )


def _check_recoupling(symmetry: FusionCategory, equations: Equations) -> None:
    unitarity, pentagon = equations.f_unitarity(), equations.pentagon()
    if unitarity and not pentagon:
        check_dimensions(symmetry)
        raise Error(
            f"{symmetry} is not in a unitary gauge",
            f"the pentagon holds, but F is not unitary {_where(symmetry, unitarity)}",
            "`unitary_gauge(symmetry)`, from tndsl.symmetry, converts one with finitely many charges",
        )
    if unitarity and pentagon:
        raise Error(
            f"unitarity of F fails for {symmetry} {_where(symmetry, unitarity)}",
            f"the gauge alone is not to blame: the pentagon fails too, {_where(symmetry, pentagon)}",
        )
    if pentagon:
        raise Error(f"the pentagon equation fails for {symmetry} {_where(symmetry, pentagon)}")


def _check_crossings(
    symmetry: FusionCategory, equations: Equations, charges: Sequence[Charge], complete: bool
) -> None:
    found, declared = classify(symmetry, charges), symmetry.braiding
    if violation := equations.r_unitarity():
        raise Error(f"unitarity of R fails for {symmetry} {_where(symmetry, violation)}")
    for behind, side in ((False, "in front of"), (True, "behind")):
        if violation := equations.hexagon(behind=behind):
            raise Error(
                f"the hexagon equation fails for {symmetry} {_where(symmetry, violation)}",
                f"this is the hexagon in which a passes {side} b and c",
                "F and R must be in the same gauge",
            )
    # A sample can miss the charges that braid in the least trivial way.
    kinds = list(Braiding)
    allowed = [found] if complete else kinds[: kinds.index(found) + 1]
    if declared not in allowed:
        raise Error(f"{symmetry} declares its braiding as {declared}, but its R symbols are {found.value}")


def _check_declarations(symmetry: FusionCategory, charges: Sequence[Charge]) -> None:
    """What a class may override for speed must be what its symbols say."""
    one = symmetry.vacuum
    if sorted(charges, key=symmetry.order)[0] != one or any(
        symmetry.order(a) == symmetry.order(b) for a, b in combinations(charges, 2)
    ):
        raise Error(f"the `order` of {symmetry} must tell all charges apart, and put the vacuum first")
    for a in charges:
        name = symmetry.format(a)
        if one not in symmetry.fuse(a, symmetry.dual(a)):
            raise Error(f"in {symmetry}, {name} does not fuse to the vacuum with its `dual`")
        zigzag = abs(symmetry.f_array(a, symmetry.dual(a), a, a, one, one).item())
        if _differ(symmetry.dim(a) * zigzag, 1):
            raise Error(f"in {symmetry}, the `dim` of {name} is not 1/|F(a, ā, a; a)| between two vacua")
        if symmetry.charge(a) != a:
            raise Error(f"in {symmetry}, `charge` takes {name} for another charge")
    if not symmetry.plain:
        return
    for a, b, c in product(charges, repeat=3):
        (e, *others), (f, *_) = symmetry.fuse(a, b), symmetry.fuse(b, c)
        d = next(iter(symmetry.fuse(e, c)))
        if others or _differ(symmetry.f_array(a, b, c, d, e, f), 1) or _differ(symmetry.r_array(a, b, e), 1):
            raise Error(f"{symmetry} declares itself `plain`, but is not at {_at(symmetry, (a, b, c), d)}")


def _check_vertices(symmetry: FusionCategory, charges: Sequence[Charge]) -> None:
    """Dense vertices are isometries, F is their recoupling, and R their exchange with the fermion sign."""
    fuse = symmetry.fuse

    def vertex(a: Charge, b: Charge, c: Charge) -> np.ndarray:
        array = np.asarray(symmetry.clebsch_gordan(a, b, c))
        shape = (*(round(symmetry.dim(x)) for x in (a, b, c)), fuse(a, b)[c])
        if array.shape != shape:
            raise Error(
                f"`clebsch_gordan` of {symmetry} at {_at(symmetry, (a, b), c)} must have shape {shape}"
            )
        return array

    def refuse(fault: str, leaves: tuple[Charge, ...], total: Charge) -> Error:
        return Error(f"`clebsch_gordan` of {symmetry} {fault} at {_at(symmetry, leaves, total)}")

    for a, b in product(charges, repeat=2):
        for e in fuse(a, b):
            upper = vertex(a, b, e)
            columns = upper.reshape(-1, upper[0, 0].size)
            if _differ(columns.conj().T @ columns, np.eye(columns.shape[1])):
                raise refuse("is not an isometry", (a, b), e)
            if symmetry.vacuum in (a, b) and _differ(columns, np.eye(len(columns))):
                raise refuse("is not the identity", (a, b), e)
            if symmetry.braiding is not Braiding.NONE:
                sign = -1 if symmetry.twist(a).real < 0 and symmetry.twist(b).real < 0 else 1
                if _differ(sign * upper.swapaxes(0, 1), vertex(b, a, e) @ symmetry.r_array(a, b, e).T):
                    raise refuse("disagrees with R", (a, b), e)
            for c, d in [(x, y) for x in charges for y in fuse(e, x)]:
                left = np.einsum("abeA,ecdB->abcdAB", upper, vertex(e, c, d))
                for f in [x for x in fuse(b, c) if d in fuse(a, x)]:
                    right = np.einsum("bcfM,afdN->abcdMN", vertex(b, c, f), vertex(a, f, d))
                    left = left - np.einsum("ABMN,abcdMN->abcdAB", symmetry.f_array(a, b, c, d, e, f), right)
                if _differ(left, 0):
                    raise refuse("disagrees with F", (a, b, c), d)


def _differ(one: np.ndarray | float, other: np.ndarray | float) -> bool:
    return not np.abs(one - other).max() <= TOLERANCE  # true of NaN too


def _at(symmetry: FusionCategory, leaves: Sequence[Charge], total: Charge) -> str:
    names = ", ".join(f"{letter} = {symmetry.format(a)}" for letter, a in zip("abcd", leaves, strict=False))
    return f"{names}, total {symmetry.format(total)}"


def _where(symmetry: FusionCategory, violation: Violation) -> str:
    return f"at {_at(symmetry, violation.leaves, violation.total)} (off by {violation.size:.1e})"
