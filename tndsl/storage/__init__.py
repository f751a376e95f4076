"""Files that hold tensors, states and programs: versioned, checksummed, written atomically, never pickled.

Start with `files.py`, which has `save` and `load`. `values.py` turns nested values into JSON and arrays,
`archive.py` seals those in a zip, and `disk.py` puts that on the disk. `formats.py` lets a solver's state be
stored, and `checkpoint.py` a run that is under way.
"""

from tndsl.storage.files import load, read_value, save, write_value
from tndsl.storage.formats import Storable, declare_formats

__all__ = ["Storable", "declare_formats", "load", "read_value", "save", "write_value"]
