"""Reading a table of numbers from a text file or a workbook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common.arguments import choice
from .cells import CellError, NumberReader
from .columns import choose_columns, split_columns
from .delimited import read_text
from .failures import Failures
from .files import PathLike, decode, label, located, read_bytes
from .header import Column, Grid
from .rows import collect_runs
from .summaries import check_last_rows, refuse_labelled_summaries
from .workbook import is_workbook, read_workbook


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers in named columns.

    Attributes:
        names: The expected names as they were given, then the other columns in the file's order.
        values: (rows, columns) float64, all finite but for the gaps that `skip_missing` keeps.
        lines: The line of the file, or row of the sheet, that each row came from.
        dropped: The lines of the failed runs that were left out.
    """

    names: tuple[str, ...]
    values: np.ndarray
    lines: tuple[int, ...]
    dropped: tuple[int, ...]


@dataclass(frozen=True)
class Frame:
    """Named columns: as much of a data frame as the library needs."""

    columns: tuple[str, ...]
    values: np.ndarray

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)


def read_table(
    path: PathLike,
    *,
    expected: Iterable[str] = (),
    outputs: Iterable[str] = (),
    only_expected: bool = False,
    drop_failed: bool = False,
    failed_values: Sequence[str] = (),
    skip_missing: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a delimited text file or an .xlsx workbook.

    Args:
        path: The file, or "-" for standard input.
        expected: Names that the header must hold, in any order and letter case.
        outputs: More such names, of results. The columns that are not named are results too.
        only_expected: Leave the other columns unread, whatever they hold.
        drop_failed: Leave out rows with an empty, NaN or error cell instead of refusing them.
        failed_values: Leave out rows that have one of these numbers or words for a result.
        skip_missing: Keep a row that lacks only some of its results, with NaN for those.
            None is as False, for a command that has no such flag to advise.
        decimal: "." or ",", to settle numbers such as 1,234.
        encoding: The encoding of a text file that has no byte-order mark.
        sheet: The sheet of a workbook.

    Raises:
        ValueError: One line that names the file, the place in it and the way out.
    """
    if decimal is not None:
        choice("--decimal", decimal, (".", ","))
    inputs, source = tuple(expected), label(path)
    expected = (*inputs, *outputs)
    failures = Failures(drop_failed, failed_values, skip_missing)
    with located(source):
        grid = grid_of(read_bytes(path), source, expected, encoding, sheet)
        runs = collect_runs(grid, expected, source)
        lines = np.array([run.line for run in runs])
        columns = split_columns(grid, runs, source, drop_failed=drop_failed)
        columns, labels = choose_columns(columns, expected, source, only_expected=only_expected)
        if not columns:
            raise ValueError("no column holds numbers.")
        refuse_labelled_summaries(labels, lines)
        values = convert(list(map(failures.blank_words, columns)), lines, decimal, grid)
        has_results = len(inputs) < len(columns)
        if has_results:
            check_last_rows(values, columns, lines, source)
        results = slice(len(inputs) if has_results else 0, len(columns))
        marked = failures.marked(values, columns + labels, results, source)
        usable = failures.usable_rows(values, marked, columns, lines, len(inputs))
    return Table(
        names=tuple(column.name for column in columns),
        values=values[usable],
        lines=tuple(lines[usable].tolist()),
        dropped=tuple(lines[~usable].tolist()),
    )


def grid_of(
    content: bytes, source: str, expected: Sequence[str], encoding: str | None, sheet: str | None
) -> Grid:
    if is_workbook(content):
        return read_workbook(content, expected, sheet)
    return read_text(decode(content, source, encoding=encoding, names=expected), expected)


def convert(
    columns: Sequence[Column], lines: np.ndarray, decimal: str | None, grid: Grid
) -> np.ndarray:
    # Semicolons are the delimiter of the locales that write a thousand as 1.000.
    usual = None if grid.delimiter == ";" else "."
    reader = NumberReader([column.cells for column in columns], decimal=decimal, usual=usual)
    values = np.empty((len(lines), len(columns)))
    for place, column in enumerate(columns):
        try:
            values[:, place] = reader.read(column.cells)
        except CellError as error:
            raise ValueError(f"{column.describe(error.row, lines)} {error}") from None
    return values
