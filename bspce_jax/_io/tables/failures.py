"""What becomes of the runs that failed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._common.warnings import warn
from .cells import is_number, number
from .header import Column
from .names import shown

# A marker such as 1e30 that went through single precision differs from the eighth digit on.
_SINGLE_PRECISION = 1e-7


@dataclass(frozen=True)
class Failures:
    """The flags for failed runs; see `read_table`."""

    drop: bool
    markers: Sequence[str]
    skip_missing: bool | None

    def blank_words(self, column: Column) -> Column:
        """The column with empty cells for the markers that are words."""
        words = {marker.casefold() for marker in self.markers if not is_number(marker)}
        if not words:
            return column
        return Column(column.name, ["" if c.casefold() in words else c for c in column.cells])

    def marked(
        self, values: np.ndarray, columns: Sequence[Column], outputs: slice, source: str
    ) -> np.ndarray:
        """Where the markers are, (rows, columns). `values` are those of the first `columns`.

        A number counts only among the `outputs`, since -1 is a common value of an input.
        """
        marked = np.zeros((len(values), len(columns)), dtype=bool)
        for marker in self.markers:
            found = np.zeros_like(marked)
            value = number(marker)
            if value is None or math.isnan(value):
                word = marker.casefold()
                found.T[:] = [[cell.casefold() == word for cell in c.cells] for c in columns]
            else:
                found[:, outputs] = np.isclose(values[:, outputs], value, _SINGLE_PRECISION, 0)
            if not found.any():
                warn(f"{source}: no run has the result {shown(marker)} of --failed-value.")
            marked |= found
        return marked

    def usable_rows(
        self,
        values: np.ndarray,
        marked: np.ndarray,
        columns: Sequence[Column],
        lines: np.ndarray,
        inputs: int,
    ) -> np.ndarray:
        """The rows to keep. With `skip_missing`, the gaps in their `values` become NaN."""
        width = len(columns)
        gaps = ~np.isfinite(values) | marked[:, :width]
        needed = inputs if self.skip_missing else width
        failed = marked[:, :needed].any(axis=1) | marked[:, width:].any(axis=1)
        if self.skip_missing and inputs < width:
            failed |= gaps[:, inputs:].all(axis=1)
        faulty = gaps[:, :needed].any(axis=1) & ~failed
        usable = np.asarray(~failed & ~faulty)

        if (blank := gaps.all(axis=0)).any():
            row, place = 0, blank.argmax()
            advice = "no row has a number in this column, so fill it in or delete it"
            if marked[:, place].any():
                advice = "--failed-value leaves no result in this column"
        elif faulty.any() and not (self.drop and usable.any()):
            row = int(faulty.argmax())
            place = gaps[row].argmax()
            advice = "every row has such a cell, so --drop-failed would leave none"
            if usable.any():
                share = f"{faulty.sum()} of {len(lines)}"
                advice = f"correct it, or pass --drop-failed to leave out such rows ({share})"
            partial = not gaps[row, :inputs].any() and not gaps[row, inputs:].all()
            if partial and self.skip_missing is not None:
                advice += "; --skip-missing fits each output on the runs that it has"
        elif not usable.any():
            raise ValueError("every row is marked as failed, so no run is left.")
        else:
            values[gaps] = np.nan
            return usable
        raise ValueError(f"{columns[place].describe(row, lines)} marks a failed run; {advice}.")
