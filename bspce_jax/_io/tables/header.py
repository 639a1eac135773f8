"""Finding the line that names the columns, below whatever titles there are."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._common.limits import MAX_INPUTS, MAX_OUTPUTS, MAX_TABLE_BYTES
from .cells import is_number, number
from .names import find_columns, folded, listed, shown, tidy

MAX_CELLS = MAX_TABLE_BYTES // 16
"""What a file at the size limit holds in full-precision numbers."""

HEAD_ROWS = 1_100
_HEAD_CELLS, _SAMPLE_ROWS = 200_000, 20
COMMENT = re.compile(r"#+|%+|//")
_RULE = re.compile(r"[-=_+: ]{3,}|```\w*")
_NUMERIC = re.compile(r"[-+.,;\d\s]*(?:[eE][-+][-+.,;\d\s]*)*")


class Row(NamedTuple):
    """A row's line number in its file, and its cells without surrounding spaces."""

    line: int
    cells: list[str]


class Column(NamedTuple):
    """A column's name and its cell in every run."""

    name: str
    cells: Sequence[str]

    def describe(self, row: int, lines: np.ndarray) -> str:
        """A cell and its place in the file, for a message."""
        cell = shown(self.cells[row]) if self.cells[row] else "the empty cell"
        return f"line {lines[row]}, column {shown(self.name)}: {cell}"


class Grid(NamedTuple):
    """A header and the rows below it. A workbook has no delimiter, and spaces are " "."""

    header: Row
    rows: Iterable[Row]
    delimiter: str | None


def too_large(limit: int, unit: str) -> ValueError:
    """The error for a table past a limit."""
    return ValueError(
        f"the table is over the limit of {limit:,} {unit}; "
        "split it, or pass arrays to the Python interface."
    )


def is_remark(cells: Sequence[str]) -> bool:
    """Whether a row is blank, a comment or a ruled line."""
    first = next(filter(None, cells), "")
    if not first:
        return True
    if COMMENT.match(cells[0]):
        # Spreadsheets write #N/A for an error and ##### for a number too wide for its column.
        too_wide = set(first) == {"#"} and len(first) > 2 and any(map(is_number, cells))
        return number(first) is None and not too_wide
    return all(_RULE.fullmatch(cell) for cell in cells if cell)


def head(rows: Iterable[Row]) -> list[Row]:
    """The first rows that are not blank: enough to hold the titles, the header and some runs."""
    found: list[Row] = []
    cells = 0
    for row in rows:
        if len(row.cells) > MAX_INPUTS + MAX_OUTPUTS:
            raise ValueError(f"line {row.line} is over the limit of {MAX_OUTPUTS:,} outputs.")
        if any(row.cells):
            found.append(row)
            cells += len(row.cells)
        if len(found) > HEAD_ROWS or (cells > _HEAD_CELLS and len(found) > _SAMPLE_ROWS):
            break
    return found


def sample_below(header: Row, rows: Sequence[Row]) -> list[list[str]]:
    """The cells of the first few runs."""
    below = (row.cells for row in rows if row.line > header.line and not is_remark(row.cells))
    return [cells for cells, _ in zip(below, range(_SAMPLE_ROWS), strict=False)]


def find_header(rows: Sequence[Row], expected: Sequence[str], *, spaced: bool) -> Row | None:
    """The header, with tidy names. `spaced` tells that spaces separate the cells."""
    if not expected:
        return _above_first_run(rows, spaced)
    found, commented = None, None
    width = max((len(row.cells) for row in rows[-_SAMPLE_ROWS:] if _is_run(row.cells)), default=0)
    for row in rows:
        if (found or commented) and _is_run(row.cells):
            break
        # A title may list the inputs too, so the last such line before the runs is the header.
        for names in _readings(row.cells, spaced, expected):
            if spaced and len(names) > width:
                names = _with_units_joined(names)
            if all(find_columns(names, expected).values()):
                if is_remark(row.cells):
                    commented = Row(row.line, names)
                elif not (found and _describes(names, found.cells, expected)):
                    found = Row(row.line, names)
                break
    return found or commented


def no_header(rows: Sequence[Row], expected: Sequence[str]) -> ValueError:
    """The error that explains why `find_header` found none among `rows`."""
    if not rows:
        return ValueError("the file is empty.")
    if not expected:
        return ValueError("found no rows of numbers.")
    if len(expected) > 1 and not _absent([row.cells[0] for row in rows], expected):
        return ValueError("the inputs are in rows; transpose the table to one row per run.")
    rows = [Row(line, _with_units_joined(cells)) for line, cells in rows]
    best = min(rows, key=lambda row: (len(_absent(row.cells, expected)), -len(row.cells)))
    absent = _absent(best.cells, expected) or expected
    unused = {folded(cell): cell for cell in best.cells[:MAX_INPUTS] if cell not in expected}
    close = difflib.get_close_matches(folded(absent[0]), unused, n=1)
    advice = "the table needs a header line that names every input"
    if close:
        advice = f"if {shown(unused[close[0]])} is {shown(absent[0])}, rename one of the two"
    return ValueError(
        f"no column is named {listed(absent)} (line {best.line} has {listed(best.cells)}); "
        f"{advice}."
    )


def _absent(cells: Sequence[str], expected: Sequence[str]) -> list[str]:
    names = [tidy(cell.lstrip("#%")) for cell in cells if not is_number(cell)]
    return [name for name, places in find_columns(names, expected).items() if not places]


def _describes(names: Sequence[str], header: Sequence[str], expected: Sequence[str]) -> bool:
    """Whether `names` only repeat those of the `header` above them, with units."""
    exact = [all(find_columns(row, expected, strict=True).values()) for row in (header, names)]
    return len(names) == len(header) and exact == [True, False]


def _is_run(cells: Sequence[str]) -> bool:
    return not is_remark(cells) and any(map(is_number, cells))


def _readings(cells: list[str], spaced: bool, expected: Sequence[str] = ()) -> Iterator[list[str]]:
    """A row as names: without the comment sign that NumPy puts first, and then as it stands."""
    # Tidying is slow on wide rows, and a row of numbers can only match names that are numbers.
    if expected and not any(map(is_number, expected)) and _NUMERIC.fullmatch("".join(cells)):
        return
    names = [tidy(cell) for cell in cells]
    if sign := COMMENT.match(names[0]):
        first = tidy(names[0][sign.end() :])
        yield [first, *names[1:]] if first or not spaced else names[1:]
    yield names


def _with_units_joined(cells: Sequence[str]) -> list[str]:
    """Between spaces, "depth (m)" has come apart."""
    names: list[str] = []
    for cell in cells:
        if names and cell.startswith(("(", "[", "{")) and names[-1][-1:].isalnum():
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names


def _above_first_run(rows: Sequence[Row], spaced: bool) -> Row | None:
    """With no names to look for: the line above the numbers, or made-up names if there is none."""
    for index, row in enumerate(rows):
        if _is_run(row.cells) or row.cells[0] and number(row.cells[0]) is not None:
            above = [row for row in rows[:index] if not is_remark(row.cells)] or rows[:index]
            if above:
                return Row(above[-1].line, next(_readings(above[-1].cells, spaced)))
            return Row(0, [f"column {i + 1}" for i in range(len(row.cells))])
    return None
