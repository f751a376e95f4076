"""The rules of the elementary moves, as their packed tables give them, against the symmetry's own arrays."""

from itertools import product

import numpy as np
import pytest

from tests.catalogue import BY_NAME
from tests.fusion.test_factorised import DENSE, OTHERS
from tndsl.fusion import symbols
from tndsl.fusion.rule_tables import charge_codes


def outcomes(codes, rule, charges, vertices):
    """{(charge, vertex, vertex): coefficient}"""
    labels = np.array([*map(codes.code, charges), *vertices], np.int32)
    found, _ = codes.table(rule).look_up(labels[:, None])
    return {(codes.charges[c], *rest): value for value, (c, *rest) in found.tolist()}


@pytest.mark.parametrize("case", [BY_NAME["SU2"], BY_NAME["Ising"], DENSE[3], OTHERS[5]], ids=str)
def test_an_f_move_is_a_row_of_f_and_its_inverse_a_conjugated_column(case):
    symmetry, codes = case.symmetry, charge_codes(case.symmetry)
    for a, b, c in product(case.charges[-2:], repeat=3):
        for e, f in product(symmetry.fuse(a, b), symmetry.fuse(b, c)):
            for d in symmetry.fuse(e, c):
                for (alpha, beta, mu, nu), value in np.ndenumerate(symmetry.f_array(a, b, c, d, e, f)):
                    row = outcomes(codes, symbols.f_move, (a, b, c, d, e), (alpha, beta))
                    column = outcomes(codes, symbols.inverse_f_move, (a, b, c, d, f), (mu, nu))
                    assert abs(row.get((f, mu, nu), 0) - value) < 1e-14
                    assert abs(column.get((e, alpha, beta), 0) - value.conjugate()) < 1e-14
