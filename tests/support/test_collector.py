import gc

import pytest

from tndsl.support.threads import GARBAGE_THRESHOLD, serial_blas


@pytest.mark.parametrize(("own", "meanwhile"), [(700, GARBAGE_THRESHOLD), (0, 0), (10**6, 10**6)])
def test_a_solver_gives_the_collector_its_settings_back(own, meanwhile):
    before = gc.get_threshold()
    gc.set_threshold(own, 5, 7)
    try:
        with pytest.raises(KeyError), serial_blas:
            assert gc.get_threshold()[0] == meanwhile
            raise KeyError
        assert gc.get_threshold() == (own, 5, 7)
    finally:
        gc.set_threshold(*before)
