"""A direct sum together with the isometries that include its summands."""

import numpy as np

from tndsl.tensor.signature import signature
from tndsl.tensor.space import Space
from tndsl.tensor.tensor import Tensor


def direct_sum(first: Space, *others: Space) -> tuple[Space, tuple[Tensor, ...]]:
    """The sum of spaces, and the isometry (sum <- summand) that includes each of them."""
    whole = sum(others, first)
    inclusions, filled = [], dict.fromkeys(whole._sectors, 0)
    for summand in (first, *others):
        made = signature(whole.symmetry, (whole,), (summand,))
        data = made.zeros()
        for charge, block in made.blocks.items():
            np.fill_diagonal(block.of(data)[filled[charge] : filled[charge] + block.columns], 1)
            filled[charge] += block.columns
        inclusions.append(Tensor(made, data))
    return whole, tuple(inclusions)
