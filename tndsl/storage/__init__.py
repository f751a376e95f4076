"""Files that hold tensors, states and programs: versioned, checksummed, written atomically, never pickled.

Start with `saving.py`, which has `save` and `load`. `encoding.py` turns nested values into JSON and arrays,
`archive.py` seals those in a zip, and `disk.py` puts that on the disk. `formats.py` lets a solver's state be
stored, and `checkpoint.py` a run that is under way.
"""

from tndsl.storage.formats import Storable, declare_formats
from tndsl.storage.saving import load, read_value, save, write_value

__all__ = ["Storable", "declare_formats", "load", "read_value", "save", "write_value"]
