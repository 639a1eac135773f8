"""Recognising a column that numbers the runs, which would be fitted as if it were a result."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .cells import number
from .names import folded

_NAME = re.compile(r"(index|id|no|nr|(run|row|sample|case)([ _]?(id|no|nr|number|#))?|eval_id)\.?")
_ENOUGH = 8
"""From this many runs on, results do not fall into a loose pattern by chance."""


def is_named_counter(name: str, cells: Sequence[str]) -> bool:
    """Whether the name says that the column numbers the runs, and its numbers can do that."""
    found = _whole_numbers(cells) if _NAME.fullmatch(folded(name)) else None
    return found is not None and len(set(found.values())) == len(found)


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the numbers count the rows, even after runs were deleted, sorted or joined."""
    found = _whole_numbers(cells) if len(set(cells)) >= min(len(cells), _ENOUGH) else None
    if not found or len(found) < max(3, len(cells) / 2):
        return False
    rows, values = np.array(list(found)), np.array(list(found.values()))
    steps = np.diff(values)
    if (steps == np.diff(rows)).all():
        return len(values) > 3 or values[0] in (0, 1)
    if len(values) < _ENOUGH:
        return False
    shuffled = len(np.unique(values)) == len(values) and np.ptp(values) < 1.25 * len(values)
    restarts = values[1:][steps <= 0]
    ascending = np.mean(steps == 1) >= 0.5 and (restarts <= max(values[0], 1)).all()
    return bool(shuffled or (ascending and len(values) >= _ENOUGH * (len(restarts) + 1)))


def _whole_numbers(cells: Sequence[str]) -> dict[int, float] | None:
    """The numbers by row, passing over labels and gaps; None if any is negative or a fraction."""
    found = {}
    for row, value in enumerate(map(number, cells)):
        if value is None or math.isnan(value):
            continue
        if value < 0 or not value.is_integer():
            return None
        found[row] = value
    return found
