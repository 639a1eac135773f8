"""Reading a table of numbers from a text file or a workbook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._arguments import choice
from .cells import CellError, NumberReader
from .columns import Column, choose_columns, collect_runs, refuse_summaries, split_columns
from .delimited import read_text
from .files import PathLike, decode, label, located, read_bytes
from .names import shown
from .workbook import is_workbook, read_workbook


@dataclass(frozen=True, eq=False)
class Table:
    """Finite numbers in named columns.

    Attributes:
        names: The expected names as they were given, then the other columns in the file's order.
        values: (rows, columns) float64.
        lines: The line of the file, or row of the sheet, that each row came from.
        dropped: The lines of the failed runs that were left out.
        input_count: How many names were expected.
    """

    names: tuple[str, ...]
    values: np.ndarray
    lines: tuple[int, ...]
    dropped: tuple[int, ...]
    input_count: int

    @property
    def inputs(self) -> np.ndarray:
        """The expected columns."""
        return self.values[:, : self.input_count]

    @property
    def outputs(self) -> np.ndarray:
        """The other columns; there may be none."""
        return self.values[:, self.input_count :]

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names of `outputs`."""
        return self.names[self.input_count :]


def read_table(
    path: PathLike,
    *,
    expected: Iterable[str] = (),
    only_expected: bool = False,
    drop_failed: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a delimited text file or an .xlsx workbook.

    Args:
        path: The file, or "-" for standard input.
        expected: Names that the header must hold, in any order and letter case.
        only_expected: Leave the other columns unread, whatever they hold.
        drop_failed: Leave out rows with an empty, NaN or error cell instead of refusing them.
        decimal: "." or ",", to settle numbers such as 1,234.
        encoding: The encoding of a text file that has no byte-order mark.
        sheet: The sheet of a workbook.

    Raises:
        ValueError: One line that names the file, the place in it and the way out.
    """
    if decimal is not None:
        choice("--decimal", decimal, (".", ","))
    expected, source = tuple(expected), label(path)
    with located(source):
        content = read_bytes(path)
        if is_workbook(content):
            grid = read_workbook(content, expected, sheet)
        else:
            grid = read_text(decode(content, source, encoding=encoding, names=expected), expected)
        runs = collect_runs(grid, source)
        lines = np.array([run.line for run in runs])
        columns = split_columns(grid, runs, source, drop_failed=drop_failed)
        columns, labels = choose_columns(columns, expected, source, only_expected=only_expected)
        if not columns:
            raise ValueError("no column holds numbers.")
        refuse_summaries(labels, lines.tolist())
        # Semicolons are the delimiter of the locales that write a thousand as 1.000.
        values = _convert(columns, lines, decimal, usual=None if grid.delimiter == ";" else ".")
        complete = _complete_rows(values, columns, lines, drop_failed)
    return Table(
        names=tuple(column.name for column in columns),
        values=values[complete],
        lines=tuple(lines[complete].tolist()),
        dropped=tuple(lines[~complete].tolist()),
        input_count=len(expected),
    )


def _convert(
    columns: Sequence[Column], lines: np.ndarray, decimal: str | None, usual: str | None
) -> np.ndarray:
    reader = NumberReader([column.cells for column in columns], decimal=decimal, usual=usual)
    values = np.empty((len(lines), len(columns)))
    for place, column in enumerate(columns):
        try:
            values[:, place] = reader.read(column.cells)
        except CellError as error:
            raise ValueError(f"{_describe(column, lines, error.row)} {error}") from None
    return values


def _complete_rows(
    values: np.ndarray, columns: Sequence[Column], lines: np.ndarray, drop_failed: bool
) -> np.ndarray:
    finite = np.isfinite(values)
    complete = np.asarray(finite.all(axis=1))
    if complete.all() or (drop_failed and complete.any()):
        return complete
    blank = np.flatnonzero(~finite.any(axis=0))
    row, place = (0, blank[0]) if len(blank) else np.argwhere(~finite)[0]
    if len(blank):
        advice = "no row has a number in this column, so fill it in or delete it"
    elif complete.any():
        failed = f"{np.sum(~complete)} of {len(lines)}"
        advice = f"correct it, or pass --drop-failed to leave out such rows ({failed})"
    else:
        advice = "every row has such a cell, so --drop-failed would leave none"
    raise ValueError(f"{_describe(columns[place], lines, row)} marks a failed run; {advice}.")


def _describe(column: Column, lines: np.ndarray, row: int) -> str:
    cell = shown(column.cells[row]) if column.cells[row] else "the empty cell"
    return f"line {lines[row]}, column {shown(column.name)}: {cell}"
