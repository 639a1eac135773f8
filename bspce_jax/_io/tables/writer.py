"""CSV output that is exact and safe to open in a spreadsheet."""

import csv
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import numpy as np

from .names import guarded


def write_csv(stream: TextIO, names: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a header and rows of numbers and text. Floats read back bit for bit."""
    plain = csv.writer(stream, lineterminator="\n")
    quoting = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in itertools.chain([names], rows):
        cells = [_cell(value) for value in row]
        # Spreadsheets in some locales split at these too, which could uncover a formula.
        splits = any(isinstance(cell, str) and set(cell) & set(";\t\r") for cell in cells)
        (quoting if splits else plain).writerow(cells)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value)
    return value.item() if isinstance(value, np.generic) else value
