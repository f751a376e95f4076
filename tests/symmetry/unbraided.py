"""A category with its R symbols forgotten."""

from tndsl.symmetry import Symmetry


class Unbraided(Symmetry):
    def __init__(self, original):
        self._original, self.charges = original, original.charges

    def fuse(self, a, b):
        return self._original.fuse(a, b)

    def f_symbol(self, a, b, c, d, e, f):
        return self._original.f_symbol(a, b, c, d, e, f)

    def __repr__(self):
        return f"unbraided {self._original}"
