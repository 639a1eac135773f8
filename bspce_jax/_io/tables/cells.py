"""The spellings of a number, and of the lack of one."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

_FAILED = re.compile(
    r"|[-+]?(nan(\(\w*\))?|inf(inity)?|∞|1[.,]#\w+)|<?n/?a>?|null|none|missing|fail(ed)?|error"
    r"|[-–—.?]|--|\*+|#(n/a|nv|[^\W\d][\w/]*[!?])|err:\d+",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)"
    r"(?P<whole>\d*|[1-9]\d{0,2}(?P<group>[.,'’\s])\d{3}(?:(?P=group)\d{3})*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<fraction>\d*))?"
    # Fortran drops the letter from an exponent of three digits.
    r"(?:[eEdDqQ](?P<power>[-+]?\d+)|(?(mark)(?P<bare_power>[-+]\d{3})|(?!)))?"
)
QUANTITY = re.compile(r"=.*|(?!#)\W{0,2}\d[\d.,]*([eE][-+]?\d+)?\s*([^\d.,:/_-][^:]{0,8})?")
"""A number with a unit or a currency sign, or a formula: an error to report, not a label."""
_AMBIGUOUS = {
    mark: re.compile(rf"^[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$", re.MULTILINE) for mark in ".,"
}
_OTHER_MARK = {".": ",", ",": "."}
_ASCII = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789")


def number(cell: str) -> float | None:
    """The value of a cell: NaN for a failed run, None for text. A lone mark is a decimal mark."""
    match = _NUMBER.fullmatch(_ascii(cell))
    if not match or not (match["whole"] or match["fraction"]):
        return math.nan if _FAILED.fullmatch(cell) else None
    whole = match["whole"].replace(match["group"] or " ", "")
    power = match["power"] or match["bare_power"] or 0
    return float(f"{match['sign']}{whole}.{match['fraction'] or 0}e{power}")


def is_number(cell: str) -> bool:
    """Whether the cell holds a number, rather than text or a failed run."""
    value = number(cell)
    return value is not None and not math.isnan(value)


def last_place(cell: str) -> float:
    """What the last digit of a number is worth: 0.01 for 2.50."""
    match = _NUMBER.fullmatch(_ascii(cell))
    if not match:
        return 0.0
    power = int(match["power"] or match["bare_power"] or 0) - len(match["fraction"] or "")
    return float(f"1e{power}")


def unambiguous(value: float) -> str:
    """A spelling of `value` that cannot be taken for thousands."""
    text = repr(value)
    return f"{text}0" if _AMBIGUOUS["."].match(text) else text


def _ascii(text: str) -> str:
    return text if text.isascii() else text.translate(_ASCII)


class CellError(ValueError):
    """A fault in one row of a column."""

    def __init__(self, row: int, reason: str) -> None:
        super().__init__(reason)
        self.row = row


class NumberReader:
    """Converts the columns of one table, whose other cells tell what 1,234 or 1.234 means."""

    def __init__(
        self, columns: Sequence[Sequence[str]], *, decimal: str | None, usual: str | None
    ) -> None:
        """`decimal` is the mark that the user named; `usual` holds where no cell shows one."""
        self._columns, self._decimal, self._usual = columns, decimal, usual

    def read(self, cells: Sequence[str]) -> np.ndarray:
        """One column as float64, not finite where a run failed."""
        text = _ascii("\n".join(cells))
        for mark, pattern in _AMBIGUOUS.items():
            # A search that starts with a literal is much the quicker way to rule a column out.
            match = re.search(rf"\{mark}\d{{3}}$", text, re.MULTILINE) and pattern.search(text)
            if match and self._separates_thousands(mark, cells, text.count("\n", 0, match.end())):
                text = pattern.sub(lambda found: re.sub("[.,]", "", found[0]), text)
        # Python would read 1_2 as twelve.
        if "_" not in text:
            with suppress(ValueError):
                return np.array(text.replace(",", ".").split("\n"), dtype=np.float64)
        values = [number(cell) for cell in text.split("\n")]
        if None in values:
            row = values.index(None)
            raise CellError(row, _complaint(cells[row]))
        return np.array(values)

    def _separates_thousands(self, mark: str, cells: Sequence[str], row: int) -> bool:
        own = _evident_marks(cells)
        if self._decimal and (self._decimal == mark or mark not in own):
            return self._decimal != mark
        if self._decimal:
            raise CellError(row, "is in a column whose decimals contradict --decimal; omit it.")
        if (own or self._table_marks or set(self._usual or "")) == {mark}:
            return False
        if own == {_OTHER_MARK[mark]} and any(_shows_grouping(cell, mark) for cell in cells):
            return True
        raise CellError(
            row,
            f"is ambiguous; pass --decimal '{mark}' if it has three decimals, "
            f"or --decimal '{_OTHER_MARK[mark]}' if it counts thousands.",
        )

    @cached_property
    def _table_marks(self) -> set[str]:
        return set().union(*map(_evident_marks, self._columns))


def _evident_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that cells show beyond doubt."""
    marks = set()
    text = _ascii("\n".join(cells))
    present = [mark for mark in _AMBIGUOUS if mark in text]
    for mark in present:
        text = _AMBIGUOUS[mark].sub("", text)
    for match in filter(None, map(_NUMBER.fullmatch, text.splitlines())):
        if match["fraction"]:
            marks.add(match["mark"])
            if len(present) == 1:
                break
        elif match["group"] in _OTHER_MARK:
            marks.add(_OTHER_MARK[match["group"]])
    return marks


def _shows_grouping(cell: str, mark: str) -> bool:
    match = _NUMBER.fullmatch(_ascii(cell))
    return bool(match and match["group"] == mark)


def _complaint(cell: str) -> str:
    if cell.startswith("="):
        return "is a formula with no saved value; open the file in a spreadsheet and save it again."
    return "is not a plain number like -1.5e3; correct it, or put # before a line that is no run."
