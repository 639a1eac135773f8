"""From a path to bytes, and from bytes to text."""

import codecs
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..._common.limits import MAX_TABLE_BYTES
from ..._common.warnings import warn
from .names import folded

PathLike = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "mac-roman", "cp850"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SNIFF_BYTES = 2**16


def label(path: PathLike) -> str:
    """What messages call the file."""
    return "standard input" if path == "-" else os.fspath(path)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any error that bad input causes, on one line."""
    try:
        yield
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(" ".join(f"{place}: {error}".splitlines())) from None


def read_bytes(path: PathLike) -> bytes:
    """The content of a file within the size limit; "-" is standard input."""
    try:
        if path == "-":
            content = sys.stdin.buffer.read(MAX_TABLE_BYTES + 1)
        else:
            check_size(Path(path).stat().st_size)
            with Path(path).open("rb") as file:
                content = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}); check the path.") from None
    check_size(len(content))
    return content


def check_size(size: int, what: str = "the file") -> None:
    """Refuse more bytes than the limit."""
    if size > MAX_TABLE_BYTES:
        raise ValueError(
            f"{what} is over the limit of {MAX_TABLE_BYTES >> 20} MiB; "
            "split it, or pass arrays to the Python interface."
        )


def decode(
    content: bytes, source: str, *, encoding: str | None = None, names: Sequence[str] = ()
) -> str:
    """The text, with "\\n" for every line end. `names` that it holds may settle its code page."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    if not encoding:
        _refuse_binary(content[:_SNIFF_BYTES].decode("latin-1"))
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        line = len(content[: error.end].splitlines())
        if encoding:
            raise ValueError(f"line {line} is not {encoding} text; save it as UTF-8.") from None
        text = _decode_code_page(content, source, names, line)
    _refuse_binary(text)
    # Joined files carry a byte-order mark each, and DOS programs end theirs with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _refuse_binary(text: str) -> None:
    if _CONTROL.search(text):
        raise ValueError("this is binary data, not text; save it as UTF-8 text (a table as CSV).")


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits in UTF-16 have a zero in every other byte."""
    head = content[:_SNIFF_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_code_page(content: bytes, source: str, names: Sequence[str], line: int) -> str:
    """Numbers read the same in all code pages, so a wrong guess can only misspell names.

    A header is too short for statistical detection, but a known name identifies the page.
    """
    telling = [folded(name) for name in names if not name.isascii()]
    for page in _CODE_PAGES if telling else ():
        head = folded(content[:_SNIFF_BYTES].decode(page, errors="replace"))
        if all(name in head for name in telling):
            with suppress(UnicodeDecodeError):
                return content.decode(page)
    warn(
        f"{source}: line {line} is not UTF-8 and was read as Windows-1252. If names look wrong, "
        "save the file as UTF-8, or name a table's code page with --encoding."
    )
    return "".join(map(_decode_line, content.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    """One stray byte should not garble the lines that are valid UTF-8."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
