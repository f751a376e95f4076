"""Which rows of legs share one stored layout.

A tensor's legs are stored fused from the left. So fusing the first legs of a side moves no entry, and nor
does a vacuum line:

    a   b   c   d          ab  c   d
    ╰─┬─╯   │   │          │   │   │
      ╰──┬──╯   │    =     ╰─┬─╯   │
         ╰──┬───╯            ╰──┬──╯
"""

from tndsl.support.cache import cached
from tndsl.support.errors import Error
from tndsl.symmetry.base import Symmetry
from tndsl.tensor.signature import Signature
from tndsl.tensor.space import Space, fuse_all


@cached(lambda new: 2000 + 500 * len(new._rows))
def regrouped(old: Signature, new: Signature) -> Signature:
    """Return `new`, once it is known that a buffer of type `old` may be read as one of that type."""
    for side, before, after in ("outputs", old.outputs, new.outputs), ("inputs", old.inputs, new.inputs):
        if not (_fuses_into(old.symmetry, before, after) or _fuses_into(old.symmetry, after, before)):
            raise Error(
                f"cannot regroup the {side} {list(before)} as {list(after)}",
                "regroup fuses first legs, splits a first leg, and adds or drops vacuum lines",
                "to fuse other legs, or to reorder them, write a diagram with `fuse`",
            )
    return new


def _fuses_into(symmetry: Symmetry, fine: tuple[Space, ...], coarse: tuple[Space, ...]) -> bool:
    """Whether fusing some first legs of `fine` gives `coarse`, vacuum lines aside."""
    vacuum = fuse_all(symmetry, ())._sectors

    def without_vacuum(legs: tuple[Space, ...]) -> list[Space]:
        return [leg for leg in legs if leg._sectors != vacuum]

    wanted = without_vacuum(coarse)
    return any(
        without_vacuum((fuse_all(symmetry, fine[:count]), *fine[count:])) == wanted
        for count in range(len(fine) + 1)
    )
