"""From a file's bytes to text and numbers: the one place that deals with encodings and typing."""

import codecs
import difflib
import math
import os
import re
from collections.abc import Iterable

from jaeri_ik.errors import FileError

PathLike = str | os.PathLike[str]
UNREADABLE = "\ufffd"  # stands for a byte of an unknown code page: harmless in a comment

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,99}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
# As typed with an East Asian input method, or pasted from a typeset page.
_PLAIN_DIGITS = str.maketrans("０１２３４５６７８９．＋－−", "0123456789.+--")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SNIFFED = 64  # bytes that are searched for the zeros of UTF-16
_LONGEST_QUOTE = 60  # characters


def read_text(path: PathLike, max_bytes: int) -> str:
    """The text of a file, with plain newlines and spaces. Raises FileError."""
    return decode(read_bytes(path, max_bytes), str(path))


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """The contents of a file. Raises FileError."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError, TypeError) as error:
        raise FileError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    check_size(len(data), max_bytes, str(path))
    return data


def check_size(size: int, max_bytes: int, source: str) -> None:
    """Raise FileError for an input past its size limit."""
    if size > max_bytes:
        raise FileError(f"{source}: larger than the limit of {max_bytes / 1e6:g} MB")


def decode(data: bytes, source: str) -> str:
    """Decode by the byte-order mark, else by an XML declaration, else as UTF-8."""
    encoding = _encoding_of(data)
    try:
        return tidy(data.decode(encoding, errors="replace"))
    except (LookupError, UnicodeError):
        raise FileError(f"{source}, line 1: unknown encoding '{encoding}'") from None


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SNIFFED:2].count(0), data[1:_SNIFFED:2].count(0)
    if max(even, odd) > min(len(data), _SNIFFED) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED.match(data)
    name = declared[1].decode() if declared else "utf-8"
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return "utf-8" if name.lower().startswith(("utf", "ucs")) else name


def tidy(text: str) -> str:
    """Drop the invisible characters that editors and the clipboard leave behind."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for mark, plain in (("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\u3000", " ")):
        text = text.replace(mark, plain)
    return text.rstrip("\x00\x1a")


def to_number(text: str, place: str) -> float:
    """A finite number. `place` names the file, line and field for the FileError."""
    plain = text.strip().translate(_PLAIN_DIGITS)
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain)):
        return value
    hint = "; write the decimal comma as a point" if re.search(r"\d,\d", plain) else ""
    raise FileError(f"{place}: {quoted(text)} is not a finite number{hint}")


def to_name(text: str, place: str) -> str:
    """A name without stray spaces. Raises FileError if it is empty or cannot be read."""
    name = text.strip()
    if UNREADABLE in name:
        raise FileError(
            f"{place}: {quoted(name)} is in an unknown encoding; save the file as UTF-8"
        )
    if not name or re.search("[\x00-\x1f\x7f-\x9f\ufffe\uffff]", name):
        raise FileError(f"{place}: {quoted(name)} is not a name")
    return name


def quoted(text: str) -> str:
    """A user's text for a message: on one line, and short."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")


def listed(names: Iterable[str], most: int = 20) -> str:
    """Names for a message, cut short if there are very many."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(names[:most]) or "none") + rest


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """The end of a message about a wrong name: the likely one, and the valid ones."""
    valid = list(valid)
    close = difflib.get_close_matches(wrong[:200], [name[:200] for name in valid[:500]], 1)
    return (f"did you mean '{close[0]}'? " if close else "") + f"Valid: {listed(valid)}"
