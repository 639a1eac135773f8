"""Sorting a grid into runs and columns of numbers, and setting aside what is neither."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .._limits import MAX_RUNS
from .._warnings import warn
from .cells import is_number, number
from .header import MAX_CELLS, Grid, Row, is_remark, too_large
from .names import find_columns, folded, listed, shown

_UNNAMED = re.compile(r"(unnamed: \d+(\.\d+)?|#)?")
_COUNTER = re.compile(r"(index|id|no|nr|(run|row|sample|case)([ _]?(id|no|nr|number|#))?)\.?")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median|std|min|max):?")
_QUANTITY = re.compile(r"=.*|\W{0,2}\d[\d.,]*([eE][-+]?\d+)?\s*([^\d.,:/_-][^:]{0,8})?")
"""A number with a unit or a currency sign, or a formula: an error to report, not a label."""


class Column(NamedTuple):
    """A column's name and its cell in every run."""

    name: str
    cells: Sequence[str]


def collect_runs(grid: Grid, source: str) -> list[Row]:
    """The rows that are runs: no remarks, units, or repeats of the header from joined files."""
    names = grid.header.cells
    runs: list[Row] = []
    cells = 0
    for row in grid.rows:
        if is_remark(row.cells) or row.cells == names:
            continue
        if not runs and _is_units(row.cells):
            warn(f"{source}: line {row.line} ({listed(row.cells)}) was skipped as a row of units.")
            continue
        runs.append(row)
        cells += max(len(row.cells), len(names))
        if cells > MAX_CELLS:
            raise too_large(MAX_CELLS, "cells")
        if len(runs) > MAX_RUNS:
            raise too_large(MAX_RUNS, "rows")
    if not runs:
        raise ValueError(f"there are no rows below the header on line {grid.header.line}.")
    return runs


def split_columns(grid: Grid, runs: list[Row], source: str, *, drop_failed: bool) -> list[Column]:
    """Every column under the header, with short rows filled by empty cells."""
    names = grid.header.cells
    if grid.delimiter and names[-1] and _has_row_names(runs, len(names)):
        warn(f"{source}: the header is one name short, so column 1 was skipped as row names.")
        names = ["", *names]
    width = len(names)
    rows = []
    for line, cells in runs:
        # Between spaces, nothing shows which cell a short row lacks.
        shifted = grid.delimiter == " " and len(cells) < width
        if any(cells[width:]) or (shifted and not drop_failed):
            raise ValueError(
                f"line {line} has {len(cells)} cells but the header has {width}; "
                + _ragged_advice(grid.delimiter, shifted)
            )
        kept = [] if shifted else cells[:width]
        rows.append(cells if len(cells) == width else kept + [""] * (width - len(kept)))
    return list(map(Column, names, zip(*rows, strict=True)))


def choose_columns(
    columns: list[Column], expected: Sequence[str], source: str, *, only_expected: bool
) -> tuple[list[Column], list[Column]]:
    """The columns to read, the expected ones first and by their given names, and the rest."""
    found = find_columns([column.name for column in columns], expected)
    uses = Counter(place for places in found.values() for place in places)
    for name, places in found.items():
        if len(places) > 1:
            raise _duplicate(name)
        if uses[places[0]] > 1:
            raise ValueError(f"two inputs match column {shown(columns[places[0]].name)}.")
    chosen = [Column(name, columns[place].cells) for name, [place] in found.items()]
    rest, skipped = [], []
    for place, column in enumerate(columns):
        if place in uses:
            continue
        if only_expected or _is_filler(column, place):
            rest.append(column)
        elif _is_label(column):
            skipped.append(column)
        else:
            chosen.append(column)
    if skipped:
        names = listed([column.name for column in skipped])
        warn(f"{source}: left out the columns that hold text or number the runs: {names}.")
    for name, count in Counter(column.name for column in chosen).items():
        if count > 1:
            raise _duplicate(name)
    return chosen, rest + skipped


def refuse_summaries(labels: Sequence[Column], lines: Sequence[int]) -> None:
    """A total or mean under the runs would otherwise pass for one more run."""
    for column in labels:
        summaries = [bool(_SUMMARY.fullmatch(cell.casefold())) for cell in column.cells]
        # A column of such words throughout is a setting of the runs.
        if summaries[-1] and summaries == sorted(summaries) and not summaries[0]:
            row = summaries.index(True)
            raise ValueError(
                f"line {lines[row]} ({shown(column.cells[row])}) looks like a summary, not a run; "
                "delete it, or put # before it."
            )


def _duplicate(name: str) -> ValueError:
    return ValueError(f"several columns are named {shown(name)}; rename or delete all but one.")


def _is_units(cells: Sequence[str]) -> bool:
    words = [cell for cell in cells if number(cell) is None]
    numeric = any(map(is_number, cells)) or any(map(_QUANTITY.fullmatch, words))
    return bool(words) and not numeric


def _has_row_names(runs: Sequence[Row], width: int) -> bool:
    """R and printed data frames start each row with a label that the header has no cell for."""
    if 2 * sum(len(cells) == width + 1 and cells[-1] != "" for _, cells in runs) <= len(runs):
        return False
    labels = [cells[0] for _, cells in runs]
    counts = ([str(start + i) for i in range(len(runs))] for start in (0, 1))
    return labels in counts or all(number(label) is None for label in labels)


def _ragged_advice(delimiter: str | None, shifted: bool) -> str:
    if shifted:
        return "quote names that hold spaces, or pass --drop-failed to leave failed runs out."
    if delimiter == ",":
        return "name every column, and quote numbers that hold commas or separate with semicolons."
    return "name every column, or delete the extra cells."


def _is_filler(column: Column, place: int) -> bool:
    """Whether the column has no name and is empty or a data frame's index."""
    if not _UNNAMED.fullmatch(folded(column.name)):
        return False
    numbers = [cell for cell in column.cells if is_number(cell)]
    if not numbers or ((place == 0 or column.name) and all(map(str.isdecimal, numbers))):
        return True
    raise ValueError(f"column {place + 1} has numbers but no name; name it or delete it.")


def _is_label(column: Column) -> bool:
    """Whether the column is text throughout, or numbers the runs under a name that says so."""
    cells = column.cells
    if _COUNTER.fullmatch(folded(column.name)):
        numbers = [cell for cell in cells if is_number(cell)]
        if all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers):
            return True
    if any(map(is_number, cells)):
        return False
    words = [cell for cell in cells if number(cell) is None]
    return bool(words) and not all(map(_QUANTITY.fullmatch, words))
