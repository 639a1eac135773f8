"""Reading a table of measurements, and matching it to a model's outputs."""

from collections.abc import Sequence

import numpy as np

from ..._common.warnings import warn
from .columns import split_columns
from .files import PathLike, label, located, read_bytes
from .header import Column, Grid
from .names import find_columns, listed
from .rows import collect_runs
from .table import convert, grid_of


def read_observed(
    path: PathLike,
    outputs: Sequence[str],
    *,
    curve: bool,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> tuple[np.ndarray, list[str] | np.ndarray]:
    """(repeats, measurements) values with NaN in the gaps, and their outputs' names or positions.

    Columns are named as outputs, and rows are repeats. For a `curve`, the table may instead have
    two columns, of positions and of values.
    """
    source = label(path)
    with located(source):
        content = read_bytes(path)
        try:
            # Only names that are looked for can tell a header of numbers from a row of them.
            grid = grid_of(content, source, outputs, encoding, sheet)
        except ValueError:
            grid = grid_of(content, source, (), encoding, sheet)
        rows = collect_runs(grid, (), source)
        lines = np.array([row.line for row in rows])
        columns = split_columns(grid, rows, source, drop_failed=False)
        found = find_columns([column.name for column in columns], outputs)
        named = {name: places for name, places in found.items() if places}
        if not named and len(columns) == len(outputs) == 1:
            named = {outputs[0]: [0]}
        if named:
            chosen = _chosen(columns, named, source)
            return _numbers(grid, chosen, lines, decimal), [column.name for column in chosen]
        if not curve or len(columns) != 2:
            raise ValueError(
                f"none of the columns {listed([column.name for column in columns])} is among the "
                f"model's outputs, {listed(outputs)}; name each column as the output that it "
                f"measures{', or give two columns, of positions and values' * curve}."
            )
        positions, values = _numbers(grid, columns, lines, decimal).T
        for row in np.flatnonzero(np.isnan(positions)).tolist():
            raise ValueError(f"{columns[0].describe(row, lines)} is no position; fill it in.")
        return values[None], positions


def _chosen(columns: list[Column], named: dict[str, list[int]], source: str) -> list[Column]:
    for name, places in named.items():
        if len(places) > 1:
            raise ValueError(f"several columns measure {name!r}; put repeats in rows.")
    used = {place for (place,) in named.values()}
    if rest := [c.name for place, c in enumerate(columns) if place not in used and c.name]:
        warn(f"{source}: left out the columns that are no output of the model: {listed(rest)}.")
    return [Column(name, columns[place].cells) for name, (place,) in named.items()]


def _numbers(
    grid: Grid, columns: list[Column], lines: np.ndarray, decimal: str | None
) -> np.ndarray:
    values = convert(columns, lines, decimal, grid)
    for row, place in np.argwhere(np.isinf(values)):
        raise ValueError(f"{columns[place].describe(row, lines)} is infinite; leave it empty.")
    return values
