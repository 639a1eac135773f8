"""Telling the runs below a header from remarks and units."""

import re
from collections.abc import Sequence

from ..._common.limits import MAX_RUNS
from ..._common.warnings import warn
from .cells import QUANTITY, is_number, number
from .header import COMMENT, MAX_CELLS, Grid, Row, is_remark, too_large
from .names import find_columns, line_numbers, listed, shown
from .summaries import is_summary_label

_UNIT_ROWS = 3
_NUMBERED = re.compile(r"#\d")
_DASHES = re.compile(r"[-–—]+")
_SCALED_UNIT = re.compile(r"[(\[]?(10*|1[eE][-+]?\d+)(?![\d.,]).+")


def collect_runs(grid: Grid, expected: Sequence[str], source: str) -> list[Row]:
    """The rows that are runs: no remarks, units, or repeats of the header from joined files."""
    names = grid.header.cells
    inputs = [place for places in find_columns(names, expected).values() for place in places]
    runs: list[Row] = []
    signed: list[Row] = []
    cells = 0
    for row in grid.rows:
        if row.cells == names:
            continue
        if not is_remark(row.cells):
            runs.append(row)
        elif _may_be_labelled_run(row.cells, len(names), inputs):
            signed.append(row)
        else:
            continue
        cells += max(len(row.cells), len(names))
        if cells > MAX_CELLS:
            raise too_large(MAX_CELLS, "cells")
        if len(runs) + len(signed) > MAX_RUNS:
            raise too_large(MAX_RUNS, "rows")
    runs = _without_units(_with_numbered(runs, signed, len(names), source), inputs, source)
    if not runs:
        raise ValueError(f"there are no rows below the header on line {grid.header.line}.")
    return runs


def _may_be_labelled_run(cells: Sequence[str], width: int, inputs: Sequence[int]) -> bool:
    """Whether the comment sign that starts a row could belong to the label of a run."""
    sign = COMMENT.match(cells[0]) if cells else None
    label = cells[0][sign.end() :].strip() if sign else ""
    if not label or is_summary_label(label) or not inputs:
        return False
    # With an input in the first column, only a row name can come before it.
    has_room = len(cells) >= width + (0 in inputs)
    return has_room and sum(map(is_number, cells[1:])) >= len(inputs)


def _with_numbered(runs: list[Row], signed: list[Row], width: int, source: str) -> list[Row]:
    """Add the runs labelled like "#4", unless that could be run 4 with a comment sign."""
    if not signed:
        return runs
    counted = any(run.cells[0][:1].isdecimal() for run in runs)
    skipped = []
    for row in signed:
        read = not counted and len(row.cells) == width and _NUMBERED.match(row.cells[0])
        # A decimal number behind the sign is the output of a run that was put aside.
        if read and not re.fullmatch(r"#\d+[.,]\d+(\D{1,2}\d+)?", row.cells[0]):
            runs.append(row)
        else:
            skipped.append(row)
    if skipped:
        warn(
            f"{source}: skipped {line_numbers([row.line for row in skipped])} as a comment, since "
            f"it starts like {shown(skipped[0].cells[0])}; if it is a run, delete the first sign."
        )
    return sorted(runs, key=lambda run: run.line)


def _without_units(rows: list[Row], inputs: Sequence[int], source: str) -> list[Row]:
    units: list[list[str]] = []
    for place, (line, cells) in enumerate(rows[:_UNIT_ROWS]):
        below = [row.cells for row in rows[place + 1 : place + 1 + _UNIT_ROWS]]
        if not _is_units(cells, below, inputs):
            break
        warn(f"{source}: line {line} ({listed(cells)}) was skipped as a row of units.")
        units.append(cells)
    # Joined files repeat their units with their header.
    return [row for row in rows if row.cells not in units] if units else rows


def _is_units(cells: Sequence[str], below: Sequence[Sequence[str]], inputs: Sequence[int]) -> bool:
    """Whether a row holds only units, among which 1 and a dash mean that there is none."""
    if any(is_number(cell) and number(cell) != 1 for cell in cells):
        return False
    words = [place for place, cell in enumerate(cells) if number(cell) is None]
    quantities = [cells[place] for place in words if QUANTITY.fullmatch(cells[place])]
    if words and not quantities and not any(map(is_number, cells)):
        return True
    if not all(map(_SCALED_UNIT.fullmatch, quantities)):
        return False
    # A run may well have a label and the value 1, but no word or dash where its inputs belong.
    return any(
        is_number(row[place]) for place in words for row in below if len(row) == len(cells)
    ) or any(_DASHES.fullmatch(cells[place]) for place in inputs if place < len(cells))
