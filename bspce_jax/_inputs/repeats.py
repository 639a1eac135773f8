"""Runs at the same point, or nearly."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .space import Inputs

ROUNDING = 1e-5
"""Values that differ by less than this share of their range are one value, printed differently."""
_FARTHEST = 0.03
_CHANCE_PAIRS = 0.02
"""The pairs that a random design is expected to have within the distance that counts as near."""
_KNOTS = 9
_SEARCHED_INPUTS = 8
_NEIGHBOURS = 4


def together(inputs: Inputs, x: np.ndarray) -> list[np.ndarray]:
    """The rows of each run and its repeats, exact or near, which count as one test of a model.

    Where every possible point was run, all that is left to learn is the noise. Repeats do show
    that, and a new run would be one, so each run then stands alone.
    """
    return rows_by_label(_test_labels(inputs, x))


def _test_labels(inputs: Inputs, x: np.ndarray) -> np.ndarray:
    return np.arange(len(x)) if _exhaustive(inputs, x) else point_labels(x)


def rows_by_label(labels: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def copies(inputs: Inputs, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(runs, outputs) flags of the results that only repeat an earlier one at the same point.

    A random simulator's results can be equal by chance. So they count as copies only where all
    repeats of an output agree, or where most repeats agree in all outputs.
    """
    found, labels = np.zeros(y.shape, bool), _test_labels(inputs, x)
    if labels.max() + 1 == len(x):
        return found
    tolerances = [ROUNDING * _size(values) for values in (x, y)]
    compared, whole = np.zeros(y.shape, bool), np.zeros(len(y), bool)
    for rows in rows_by_label(labels):
        if len(rows) == 1:
            continue
        rows = rows[(np.abs(x[rows] - x[rows[0]]) <= tolerances[0][rows]).all(axis=1)]
        values, known = y[rows], ~np.isnan(y[rows])
        first = np.take_along_axis(values, known.argmax(axis=0)[None], axis=0)
        compared[rows] = known & (known.cumsum(axis=0) > 1)
        found[rows] = compared[rows] & (np.abs(values - first) <= tolerances[1][rows])
        # Sorted by their results, equal rows are neighbours, and the earliest comes first.
        rows = rows[np.argsort(np.nansum(values, axis=1), kind="stable")]
        same = np.isclose(y[rows[1:]], y[rows[:-1]], rtol=0, atol=0, equal_nan=True)
        whole[rows[1:]] = same.all(axis=1)
    found &= (found == compared).all(axis=0)
    if whole.sum() >= 0.5 * compared.any(axis=1).sum() and _varied(y[~whole]):
        found[:, ~found.any(axis=0)] = whole[:, None]
    return found


def _exhaustive(inputs: Inputs, x: np.ndarray) -> bool:
    """Whether all inputs are discrete, and the runs have every combination of their values."""
    tables = [steps for each in inputs.marginals if (steps := each.steps()) is not None]
    combinations = math.prod(steps.shape[1] for steps in tables)
    if len(tables) < x.shape[1] or combinations > len(x):
        return False
    nearest = [nearest_values(steps[1], column) for steps, column in zip(tables, x.T, strict=True)]
    return len(np.unique(np.transpose(nearest), axis=0)) == combinations


def nearest_values(values: np.ndarray, column: np.ndarray) -> np.ndarray:
    """For each entry, the number of the closest of the increasing `values`."""
    return np.searchsorted((values[1:] + values[:-1]) / 2, column)


def _size(values: np.ndarray) -> np.ndarray:
    """What rounding is a share of: a value's own size, unless that dwarfs the values' range."""
    with np.errstate(over="ignore", invalid="ignore"):
        span = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    return np.minimum(np.abs(values), 100 * span)


def _varied(y: np.ndarray) -> bool:
    """Whether these rows differ, as measurements do and small counts do not."""
    return len(np.unique(np.nansum(y, axis=1))) > 0.9 * len(y)


def value_labels(column: np.ndarray) -> np.ndarray:
    """Each value's number among the distinct ones, in increasing order."""
    values, labels = np.unique(column, return_inverse=True)
    size = np.minimum(np.ptp(values), np.maximum(np.abs(values[1:]), np.abs(values[:-1])))
    # The second bound keeps apart the small values of an input that spans many decades.
    apart = np.diff(values) > ROUNDING * size
    return np.append(0, np.cumsum(apart))[labels]


def point_labels(x: np.ndarray) -> np.ndarray:
    """A number for each run, which equal and nearly equal points share."""
    unit = np.column_stack([_evened(column) for column in x.T])
    unit, labels = np.unique(unit, axis=0, return_inverse=True)
    unit = unit[:, np.ptp(unit, axis=0) > 0]
    count, inputs = unit.shape
    if count == 1:
        return labels.ravel()
    near = min((2 * _CHANCE_PAIRS / count**2) ** (1 / inputs) / 2, _FARTHEST)
    near = max(near, min(ROUNDING, 1 / count**2))
    # Trees are slow in many dimensions. Points that are near are also near along any direction.
    searched = unit
    if inputs > _SEARCHED_INPUTS:
        signs = np.random.default_rng(0).choice([-1, 1], (inputs, _SEARCHED_INPUTS))
        searched = unit @ signs / (3 * np.sqrt(inputs))
    _, found = KDTree(searched).query(searched, _NEIGHBOURS, p=np.inf, distance_upper_bound=near)
    first, second = np.nonzero(found < count)[0], found[found < count]
    close = np.abs(unit[first] - unit[second]).max(axis=1) <= near
    links = sparse.coo_array((np.ones(close.sum()), (first[close], second[close])), (count, count))
    return connected_components(links, directed=False)[1][labels.ravel()]


def distinct_points(x: np.ndarray, labels: np.ndarray | None = None) -> np.ndarray:
    """The first run at each point, in their order."""
    labels = point_labels(x) if labels is None else labels
    return x[np.sort(np.unique(labels, return_index=True)[1])]


def _evened(column: np.ndarray) -> np.ndarray:
    """Values spread about evenly over 0 to 1 by a smooth map, so that close ones stay close."""
    values = np.unique(column)
    knots = np.unique(np.quantile(values, np.linspace(0, 1, _KNOTS)))
    if len(values) < 2 * _KNOTS:
        # With so few values, a knot could fall between two that are nearly equal.
        knots = knots[np.append(True, np.diff(knots) > 1e-3 * np.ptp(knots))]
    return np.interp(column, knots, np.linspace(0, 1, len(knots)))
