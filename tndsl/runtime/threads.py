"""The former home of `tndsl.support.threads`."""

from tndsl.support.quota import available_cores as cores
from tndsl.support.threads import get_threads, serial_blas, set_threads

__all__ = ["cores", "get_threads", "serial_blas", "set_threads"]
