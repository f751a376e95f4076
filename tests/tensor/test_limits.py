import pytest

from tndsl.support.errors import Error
from tndsl.symmetry import SU2, U1
from tndsl.tensor.space import Space, fuse


@pytest.mark.parametrize(("symmetry", "charges"), [(U1(), 1001), (SU2(), 200)])
def test_legs_with_too_many_channels_are_refused_before_they_fuse(symmetry, charges):
    wide = Space(symmetry, dict.fromkeys(range(charges), 1))
    with pytest.raises(Error, match="more ways than the limit"):
        fuse(wide, wide)
