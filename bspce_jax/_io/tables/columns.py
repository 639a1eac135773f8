"""Sorting the runs into columns of numbers, and setting aside the other columns."""

import re
from collections import Counter
from collections.abc import Sequence

from ..._common.warnings import warn
from .cells import QUANTITY, is_number, number
from .counters import counts_rows, is_named_counter
from .header import Column, Grid, Row
from .names import find_columns, folded, listed, shown

_UNNAMED = re.compile(r"(unnamed: \d+(\.\d+)?|#)?")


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
            raise _duplicate(name, [columns[place].name for place in places])
        if uses[places[0]] > 1:
            raise ValueError(f"two inputs match column {shown(columns[places[0]].name)}.")
    chosen = [Column(name, columns[place].cells) for name, [place] in found.items()]
    rest, texts, counters = [], [], []
    for place, column in enumerate(columns):
        if place in uses:
            continue
        if only_expected or _is_filler(column, place):
            rest.append(column)
        elif _is_text(column):
            texts.append(column)
        # Without expected names the columns are samples, which may well be 1, 2, 3.
        elif is_named_counter(*column) or (expected and counts_rows(column.cells)):
            counters.append(column)
        else:
            chosen.append(column)
    if texts:
        warn(f"{source}: left out the columns that hold text: {listed([c.name for c in texts])}.")
    if counters:
        warn(
            f"{source}: left out the columns that number the runs: "
            f"{listed([column.name for column in counters])}."
            + " If one is a result, name it with --outputs."
            * bool(expected)
        )
    for name, count in Counter(column.name for column in chosen).items():
        if count > 1:
            raise _duplicate(name)
    return chosen, rest + texts + counters


def _duplicate(name: str, spellings: Sequence[str] = ()) -> ValueError:
    if len(set(spellings)) > 1:
        return ValueError(
            f"the columns {listed(spellings)} could each be {shown(name)}; "
            "give the right one exactly that name."
        )
    return ValueError(f"several columns are named {shown(name)}; rename or delete all but one.")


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
    if counts_rows(column.cells):
        return True
    raise ValueError(f"column {place + 1} has numbers but no name; name it or delete it.")


def _is_text(column: Column) -> bool:
    """Whether the column holds words, and no number with or without a unit."""
    if any(map(is_number, column.cells)):
        return False
    words = [cell for cell in column.cells if number(cell) is None]
    return bool(words) and not all(map(QUANTITY.fullmatch, words))
