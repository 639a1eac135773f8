"""Finding a total or mean under the runs, which would otherwise pass for one more run."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ..._common.warnings import warn
from .cells import last_place
from .header import Column
from .names import shown

_LABEL = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median|std|min|max):?")
_STATISTICS: dict[str, Callable[[np.ndarray], float]] = {
    "averages": np.mean,
    "sums": np.sum,
    "medians": np.median,
    "standard deviations": lambda values: np.std(values, ddof=1),
    "population standard deviations": np.std,
    "least values": np.min,
    "greatest values": np.max,
}
_LAST_ROWS, _FEWEST_RUNS = 8, 3
_WAY_OUT = "delete it, or put # before it"


def is_summary_label(cell: str) -> bool:
    """Whether the cell is a word such as Total or Mean."""
    return bool(_LABEL.fullmatch(cell.casefold()))


def refuse_labelled_summaries(labels: Sequence[Column], lines: np.ndarray) -> None:
    """Stop at last rows that a column of `labels` calls totals or means."""
    for column in labels:
        summaries = list(map(is_summary_label, column.cells))
        # A column of such words throughout is a setting of the runs.
        if summaries[-1] and summaries == sorted(summaries) and not summaries[0]:
            row = summaries.index(True)
            raise ValueError(
                f"line {lines[row]} ({shown(column.cells[row])}) looks like a summary, not a run; "
                f"{_WAY_OUT}."
            )


def check_last_rows(
    values: np.ndarray, columns: Sequence[Column], lines: np.ndarray, source: str
) -> None:
    """Stop at a row of statistics that is set apart from the runs, and warn of one that is not."""
    gaps = np.diff(lines)
    for row in range(max(len(lines) - _LAST_ROWS, _FEWEST_RUNS), len(lines)):
        apart = gaps[row - 1] > np.median(gaps[: row - 1])
        for name in _STATISTICS if apart else ("averages", "sums"):
            if _columns_matching(_STATISTICS[name], values, columns, row) < (1 if apart else 2):
                continue
            above = values[:row]
            if (above == values[row]).all(axis=1).any():
                break
            finding = f"line {lines[row]} holds the {name} of the rows above it"
            if apart:
                raise ValueError(
                    f"{finding}, so it looks like a summary, not a run; {_WAY_OUT}. "
                    "If it is a run, delete the gap above it."
                )
            # The centre of a factorial design is the average of its other runs.
            if 2 * len(np.unique(above[:, 0])) > row >= 2 * _FEWEST_RUNS:
                warn(f"{source}: {finding}, but was read as a run. If it is none, {_WAY_OUT}.")
                return


def _columns_matching(
    statistic: Callable[[np.ndarray], float],
    values: np.ndarray,
    columns: Sequence[Column],
    row: int,
) -> int:
    """How many varying columns have their statistic in this row; 0 if any has another number."""
    count = 0
    for place in np.flatnonzero(np.isfinite(values[row])):
        above = values[:row, place]
        above = above[np.isfinite(above)]
        if len(above) < _FEWEST_RUNS or above.min() == above.max():
            continue
        with np.errstate(all="ignore"):
            spread, exact = np.std(above), statistic(above)
            rounding = min(last_place(columns[int(place)].cells[row]) / 2, spread / 4)
            if not abs(values[row, place] - exact) <= rounding + 1e-3 * spread < np.inf:
                return 0
        count += 1
    return count
