"""From a knot's PD code, as KnotInfo lists it, to its coloured Jones polynomial at a root of unity.

    python coloured_jones.py "[[1,5,2,4],[3,1,4,6],[5,3,6,2]]" --spin 1 --level 8

The variable is t = exp(-2πi / (level + 2)), the unknot has the value 1, and spin 1/2 gives Jones's own
polynomial. Without a code, it checks a few knots against their known polynomials.
"""

import argparse
import cmath
import json
from collections import Counter
from fractions import Fraction
from math import prod

import tndsl as tn

# Codes and polynomials from KnotInfo (C. Livingston and A. H. Moore). A polynomial is its lowest power of t,
# and the coefficients from there up.
KNOTS = {
    "3_1": ("[[1,5,2,4],[3,1,4,6],[5,3,6,2]]", 1, [1, 0, 1, -1]),
    "4_1": ("[[4,2,5,1],[8,6,1,5],[6,3,7,4],[2,7,3,8]]", -2, [1, -1, 1, -1, 1]),
    "5_2": ("[[1,5,2,4],[3,9,4,8],[5,1,6,10],[7,3,8,2],[9,7,10,6]]", 1, [1, -1, 2, -1, 1, -1]),
    "8_19": (
        "[[2,14,3,13],[5,11,6,10],[7,15,8,14],[9,5,10,4],[11,7,12,6],[12,2,13,1],[15,9,16,8],[16,4,1,3]]",
        3,
        [1, 0, 1, 0, 0, -1],
    ),
    "9_42": (
        "[[1,5,2,4],[5,11,6,10],[3,8,4,9],[9,2,10,3],[16,11,17,12],[14,8,15,7],[6,16,7,15],[18,13,1,14],[12,17,13,18]]",
        -3,
        [1, -1, 1, -1, 1, -1, 1],
    ),
}


def signs(code):
    """Whether each crossing is positive (1) or negative (-1). Their sum is the writhe.

    A crossing lists its four edges anticlockwise, from the one that comes in underneath. Walking along the
    knot tells which way the upper strand runs, and it comes in by the last edge at a positive crossing.
    """
    places = {}
    for crossing, edges in enumerate(code):
        for slot, edge in enumerate(edges):
            places.setdefault(edge, set()).add((crossing, slot))
    entered, (crossing, slot) = set(), (0, 0)
    while (crossing, slot) not in entered:
        entered.add((crossing, slot))
        out = (slot + 2) % 4
        ((crossing, slot),) = places[code[crossing][out]] - {(crossing, out)}
    if len(entered) != 2 * len(code) or any((crossing, 0) not in entered for crossing in range(len(code))):
        raise tn.Error("this is not the code of a knot: it has several components, or an edge runs backwards")
    return [1 if (crossing, 3) in entered else -1 for crossing in range(len(code))]


def diagram(code):
    """One factor for each crossing, turned so that both its strands run upwards."""
    factors = (
        f"over[e{k} e{j}; e{l}:V e{i}]" if sign > 0 else f"under[e{l} e{k}; e{i}:V e{j}]"
        for sign, (i, j, k, l) in zip(signs(code), code, strict=True)  # noqa: E741
    )
    return " * ".join(factors)


def coloured_jones(code, spin="1/2", level=8):
    """Each crossing adds a twist to the framing of the diagram, so the writhe's worth is divided out."""
    symmetry = tn.symmetry(f"SU2k({level})")
    strand, twist = tn.Space(symmetry, {spin: 1}), symmetry.twist(symmetry.charge(spin))
    return tn.contract(diagram(code), V=strand) / twist ** sum(signs(code)) / strand.dim


def habiro(knot, spin, t):
    """The coloured polynomial of the trefoil or the figure-eight knot, as Habiro's cyclotomic sum."""
    n = int(2 * Fraction(spin)) + 1
    weight = {"3_1": lambda k: (-1) ** k * t ** (k * (k + 3) // 2), "4_1": lambda k: 1}[knot]
    return sum(weight(k) * prod(t**n + t**-n - t**j - t**-j for j in range(1, k + 1)) for k in range(n))


def check(level):
    t = cmath.exp(-2j * cmath.pi / (level + 2))
    known = {
        (name, "1/2"): sum(c * t**power for power, c in enumerate(coefficients, lowest))
        for name, (_, lowest, coefficients) in KNOTS.items()
    }
    known |= {(name, spin): habiro(name, spin, t) for name in ("3_1", "4_1") for spin in ("1", "3/2")}
    for (name, spin), expected in known.items():
        value = coloured_jones(read_code(KNOTS[name][0]), spin, level)
        print(f"{name:5} spin {spin:3}  {value:24.8f}  off by {abs(value - expected):.0e}")
        assert abs(value - expected) < 1e-10


def read_code(text):
    """A list of crossings, each of four whole numbers. KnotInfo's tables also write `;` for the commas."""
    try:
        code = json.loads(text.replace(";", ","))
        counts = Counter(edge for i, j, k, last in code for edge in (i, j, k, last))
    except (ValueError, TypeError):
        counts = Counter()
    if set(counts.values()) != {2} or not all(type(edge) is int and edge >= 0 for edge in counts):
        raise tn.Error("a PD code is a list of crossings like [1,5,2,4], in which each edge appears twice")
    return code


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("code", nargs="?", help="the PD code")
    parser.add_argument("--spin", default="1/2", help="the colour: 1/2, 1, 3/2, … up to half the level")
    parser.add_argument("--level", type=int, default=8, help="k of SU(2)_k")
    arguments = parser.parse_args(argv)
    try:
        if arguments.code is None:
            check(arguments.level)
        else:
            with tn.show_progress():
                print(f"{coloured_jones(read_code(arguments.code), arguments.spin, arguments.level):.10f}")
    except tn.Error as error:
        raise SystemExit(error.report()) from None


if __name__ == "__main__":
    main()
