"""The limits that turn a runaway input into a clear refusal. Each lies far above real use."""

from tndsl.support.errors import Error
from tndsl.support.quota import available_memory

MAX_LEGS = 200  # of one tensor
MAX_CHANNELS = 1_000_000  # ways for the charges of two legs to fuse
MAX_LABELLINGS = 10_000_000  # labelled trees listed for one side of a tensor
MAX_LABELS = 60_000_000  # labelled trees times their edges, in any table of the compiler's
MAX_HEADER_BYTES = 64 << 20  # the JSON header of a stored file
MAX_STORED_DEPTH = 64  # lists within lists in a stored value

MAX_SOURCE_CHARACTERS = 1_000_000  # of one .tn file or embedded string
MAX_NESTING = 60  # brackets, operators or lists within one another
MAX_CALL_DEPTH = 40  # networks within networks, and imports within imports
MAX_NETWORK_CALLS = 10_000  # networks inlined in one statement
MAX_DIAGRAM_FACTORS = 20_000  # in all terms of a diagram, once it is inlined and multiplied out
MAX_INLINED_TERMS = 32  # a product of sums with more terms has its sums evaluated first
MAX_EXACT_BITS = 1000  # a fraction that needs more is rounded to a float
MAX_TENSOR_EXPONENT = 1_000_000
MAX_LIST_ENTRIES = 1_000_000  # of a list and all lists within it
MAX_SWEEP_POINTS = 100_000

_UNCHECKED_BYTES = 64 << 20  # asking the system would cost more than so small a request risks


def require_memory(size: float, what: str) -> None:
    """Raise an Error, before anything is allocated, if so many bytes do not fit in the memory that is left.

    What is left honours the limits of a container, a batch job and `ulimit`.

    Parameters
    ----------
    size : number
        The bytes that are about to be taken.
    what : str
        What takes them. The message begins with these words.

    Examples
    --------
    >>> tn.require_memory(8 * 1000**2, "the transfer matrix")
    """
    if size > _UNCHECKED_BYTES and size > (available := available_memory()):
        raise Error(
            f"{what} needs {format_bytes(size)} of memory, and {format_bytes(available)} is available"
        )


def format_bytes(size: float) -> str:
    for power, unit in enumerate(("B", "kB", "MB", "GB", "TB", "PB")):
        if size < 999.5 * 1000**power:
            return f"{size / 1000**power:.3g} {unit}"
    return "over 1000 PB"


class exhaustion_refused:
    """The last resort, for limits that are each kept but add up. Use it in a `with` statement."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, RecursionError):
            raise Error("this is nested too deeply", "evaluate a part of it first, with `let`") from None
        if isinstance(error, MemoryError):
            raise Error("there is not enough memory for this") from None
