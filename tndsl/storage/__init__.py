"""Files that hold tensors, states and programs: versioned, checksummed, written atomically, never pickled."""

from tndsl.storage.files import load, read_value, save, write_value
from tndsl.storage.formats import Storable, declare_formats

__all__ = ["Storable", "declare_formats", "load", "read_value", "save", "write_value"]
