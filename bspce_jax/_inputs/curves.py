"""Increasing piecewise-cubic curves, held as three rows: knots, values and slopes."""

from typing import Any

import numpy as np

from .._common.namespace import namespace_of


def fit_curve(knots: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The curve through strictly increasing points.

    Slopes come from differentiating both coordinates along the table, which stays accurate
    where the knots spread over many decades. Hyman's limit keeps the curve monotone.
    """
    from scipy.interpolate import CubicSpline

    steps = np.arange(len(knots))
    run, rise = (CubicSpline(steps, row)(steps, 1) for row in (knots, values))
    secants = np.diff(values) / np.diff(knots)
    limit = 3 * np.minimum(np.r_[secants[0], secants], np.r_[secants, secants[-1]])
    slopes = np.divide(rise, run, out=limit / 3, where=(run > 0) & (rise > 0))
    return np.stack([knots, values, np.minimum(slopes, limit)])


def along(curve: Any, x: Any) -> Any:
    """The curve at `x`, constant beyond its ends."""
    xp = namespace_of(curve, x)
    knots, values, slopes = xp.asarray(curve)
    x = xp.clip(x, knots[0], knots[-1])
    left = xp.clip(xp.searchsorted(knots, x, side="right") - 1, 0, len(knots) - 2)
    width = knots[left + 1] - knots[left]
    # Neighbouring knots can coincide in single precision.
    t = (x - knots[left]) / xp.where(width > 0, width, 1)
    rise = values[left + 1] - values[left]
    bend = (1 - t) * (width * slopes[left] - rise) - t * (width * slopes[left + 1] - rise)
    return values[left] + t * (rise + (1 - t) * bend)


def inverse(curve: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Where the curve takes the values `targets`, by bisection between the enclosing knots."""
    knots, values, _ = curve
    left = np.clip(np.searchsorted(values, targets) - 1, 0, len(knots) - 2)
    lower, upper = knots[left], knots[left + 1]
    for _ in range(np.finfo(float).nmant):
        middle = (lower + upper) / 2
        below = along(curve, middle) < targets
        lower, upper = np.where(below, middle, lower), np.where(below, upper, middle)
    return upper
