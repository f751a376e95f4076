"""Critical chains whose conformal field theories are known exactly."""

import math
from itertools import product
from typing import NamedTuple

import tndsl as tn


class Critical(NamedTuple):
    h: tn.Tensor
    sizes: range
    central_charge: float
    weights: list[tuple[float, float]]  # (h, h̄) of the primaries that may occur

    def dimension(self, field):
        """The nearest dimension that a field of this spin can have."""
        lowest = [h + g + abs(field.spin - h + g) for h, g in self.weights if _is_whole(field.spin - h + g)]
        nearest = [x + 2 * max(0, round((field.dimension - x) / 2)) for x in lowest]
        return min(nearest, key=lambda x: abs(x - field.dimension))


def _is_whole(x):
    return abs(x - round(x)) < 1e-9


def kac_table(m):
    return {
        (((m + 1) * r - m * s) ** 2 - 1) / (4 * m * (m + 1)) for r in range(1, m) for s in range(1, m + 1)
    }


def minimal(h, sizes, m, diagonal=True):
    weights = [(x, x) for x in kac_table(m)] if diagonal else list(product(kac_table(m), repeat=2))
    return Critical(h, sizes, 1 - 6 / (m * (m + 1)), weights)


def xxz(anisotropy, sizes):
    """With only the parity of the magnetisation as its symmetry, so the torus adds the antiperiodic ring."""
    site = tn.Space(tn.symmetry("Z(2)"), {0: 1, 1: 1})
    h = tn.Tensor.from_dense([site] * 2, [site] * 2, tn.xxz(anisotropy).to_dense())
    x = (1 - math.acos(anisotropy) / math.pi) / 2
    modes = [(n * x**0.5, m / 4 / x**0.5) for n, m in product(range(-6, 7, 2), range(-8, 9))]
    return Critical(h, sizes, 1, [((a + b) ** 2 / 2, (a - b) ** 2 / 2) for a, b in modes])


def anyons(name, charge, channel=None):
    return tn.anyon_chain(charge, channel, symmetry=tn.symmetry(name))


def with_three_site_term(h, strength):
    """The anticommutator of two neighbouring terms keeps every symmetry, and spoils integrability."""
    idle = tn.Tensor.identity(h.outputs[:1])
    first, second = tn.kron(h, idle), tn.kron(idle, h)
    return first + strength * (first @ second + second @ first)


def with_current(h, strength):
    """The commutator is the energy current, which gives left and right movers two velocities."""
    idle = tn.Tensor.identity(h.outputs[:1])
    first, second = tn.kron(h, idle), tn.kron(idle, h)
    return first + strength * 1j * (first @ second - second @ first)


def chains():
    """Those on which the error estimates were designed."""
    golden, ising = anyons("Fibonacci", "tau"), anyons("Ising", "sigma")
    return {
        "golden": minimal(golden, range(12, 27, 2), 4),
        "golden, the Potts sign": minimal(anyons("Fibonacci", "tau", "tau"), range(9, 25, 3), 5, False),
        "golden, 8 to 16 sites": minimal(golden, range(8, 17, 2), 4),
        "golden, three sizes": minimal(golden, range(12, 21, 4), 4),
        "golden with a three-site term": minimal(with_three_site_term(golden, 0.15), range(10, 23, 2), 4),
        "golden with a current": minimal(with_current(golden, 0.2), range(10, 21, 2), 4),
        "Ising anyons with a three-site term": minimal(with_three_site_term(ising, 0.2), range(12, 27, 2), 3),
        "SU2k(4)": minimal(anyons("SU2k(4)", 0.5), range(8, 19, 2), 5),
        "SU2k(6)": minimal(anyons("SU2k(6)", 0.5), range(8, 17, 2), 7),
        "TambaraYamagami(3, 1)": minimal(anyons("TambaraYamagami(3, 1)", "sigma"), range(8, 21, 2), 5, False),
        "three-state Potts": minimal(tn.potts(), range(6, 11), 5, False),
        "XXZ, anisotropy 0.7": xxz(0.7, range(8, 21, 4)),
        "XXZ, anisotropy -0.3": xxz(-0.3, range(8, 21, 4)),
        "Heisenberg": xxz(1, range(8, 21, 4)),
    }


def unseen_chains():
    """Those that had no part in the design."""
    golden, spins = anyons("Fibonacci", "tau"), anyons("SU2k(4)", 0.5)
    potts_sign = with_three_site_term(anyons("Fibonacci", "tau", "tau"), 0.1)
    four_states = list(product([0, 1 / 16, 1 / 4, 9 / 16, 1], repeat=2))
    return {
        "SU2k(5)": minimal(anyons("SU2k(5)", 0.5), range(8, 19, 2), 6),
        "SU2k(8)": minimal(anyons("SU2k(8)", 0.5), range(8, 17, 2), 9),
        "SU2k(4) with a current": minimal(with_current(spins, 0.3), range(8, 17, 2), 5),
        "golden, three-site term of the other sign": minimal(
            with_three_site_term(golden, -0.2), range(10, 23, 2), 4
        ),
        "the Potts sign with a three-site term": minimal(potts_sign, range(9, 25, 3), 5, False),
        "transverse-field Ising": minimal(tn.ising(), range(6, 15, 2), 3),
        "XXZ, anisotropy 0.3": xxz(0.3, range(8, 21, 4)),
        "TambaraYamagami(4, 1)": Critical(
            anyons("TambaraYamagami(4, 1)", "sigma"), range(8, 17, 2), 1, four_states
        ),
    }
