"""Text files as people really save them."""

import codecs
import os

from tndsl.support.errors import Error

MAX_BYTES = 16 << 20

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def read_text(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> str:
    """A file of at most `limit` bytes, in any common encoding, with every line ending as a line feed."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise Error(f"there is no file {name}") from None
    except OSError as error:
        cause = "it is a folder" if os.path.isdir(name) else (error.strerror or str(error)).lower()
        raise Error(f"cannot read {name}: {cause}") from None
    except ValueError:
        raise Error(f"{name!r} is not a possible file name") from None
    if len(data) > limit:
        raise Error(f"{name} is larger than the limit of {limit:,} bytes")
    return decode(data, name)


def decode(data: bytes, name: str) -> str:
    """The text in `data`; `name` is for messages."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise Error(f"{name} begins as {encoding.upper()} text, but is damaged or cut short") from None
        # Byte by byte, so that one comment pasted in a legacy code page does not garble a ρ elsewhere.
        text = data.decode("utf-8", errors="surrogateescape").translate(_LEGACY)
    if "\0" in text:
        raise Error(f"{name} is not a text file")
    # Files that were joined have marks in the middle, and DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > max(len(data) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
