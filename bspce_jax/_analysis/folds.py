"""Which runs belong together, so that leaving out one of them alone would test nothing."""

from typing import NamedTuple

import numpy as np

from .._inputs.kinds.base import AbstractInput
from .._inputs.repeats import nearest_values, together, value_labels
from .._inputs.space import Inputs

MOST_LEVELS = 12


class Folds(NamedTuple):
    """Sets of runs, each an array of rows."""

    points: list[np.ndarray]
    """Each run with its repeats, exact or near. Every run is in exactly one."""
    levels: list[np.ndarray]
    """For each input that takes few values, the runs at each inner one. These overlap.

    Levels that mirror each other go together, since a symmetric response repeats itself there.
    An input with two levels has no inner one, and gives both.
    """


def folds_of(inputs: Inputs, x: np.ndarray) -> Folds:
    """The runs that must be left out together for their error to resemble that at a new point."""
    points, levels = together(inputs, x), []
    for j, level in levels_of(inputs, x, len(points)).items():
        values = np.bincount(level, x[:, j]) / np.bincount(level)
        last = len(values) - 1
        mirrored = np.ptp(values + values[::-1]) < 0.02 * np.ptp(values)
        mirrored &= last > 1
        for inner in (0, 1) if last == 1 else range(1, last // 2 + 1 if mirrored else last):
            rows = np.flatnonzero((level == inner) | (mirrored & (level == last - inner)))
            # Without the centre of a one-at-a-time design, hardly a run would be left.
            if np.mean(level == inner) <= 0.6 and len(x) - len(rows) >= 2:
                levels.append(rows)
    return Folds(points, levels)


def levels_of(inputs: Inputs, x: np.ndarray, points: int) -> dict[int, np.ndarray]:
    """For each input that takes few values at so many distinct `points`, each run's level.

    Levels are numbered upwards. An input whose law has few other values does not count.
    """
    found = {}
    for j, (marginal, column) in enumerate(zip(inputs.marginals, x.T, strict=True)):
        level = value_labels(column)
        count = level.max() + 1
        if 2 <= count <= min(MOST_LEVELS, points / 2) and not takes_most_values(marginal, column):
            found[j] = level
    return found


def takes_most_values(marginal: AbstractInput, column: np.ndarray) -> bool:
    """Whether an input is discrete, and the runs have the values that hold half its probability."""
    if (steps := marginal.steps()) is None:
        # Moments can be those of a few values, which are then its Gauss points.
        return marginal.max_degree < len(np.unique(column)) == marginal.most_gauss_points()
    probabilities = np.diff(steps[0], prepend=0)
    return bool(probabilities[np.unique(nearest_values(steps[1], column))].sum() > 0.5)
