"""Which side of a threshold each draw is on, from few evaluations where the draws agree."""

import numpy as np

from .._functions.base import AbstractFunction

_STRIDE = 17
"""One point in so many measures how far the draws stray. An odd stride keeps Sobol points even."""
_MARGIN = 2
"""Elsewhere they are taken to stray at most this many times as far as at any of those points."""
_WORTHWHILE = 1 / 3
"""With more than this share of the points in doubt, it is quicker to evaluate all at once."""


def screened(
    surrogate: AbstractFunction, x: np.ndarray, draws: np.ndarray, output: int, threshold: float
) -> np.ndarray:
    """(draws, points) flags of the values above the threshold.

    Where the first draw is far from the threshold, it stands for the others.
    """

    def excess(rows: np.ndarray | slice, draws: np.ndarray) -> np.ndarray:
        return surrogate.evaluate(x[rows], draws, np.array([output]))[..., 0] - threshold

    above, left = np.empty((len(draws), len(x)), bool), np.arange(len(x)) % _STRIDE > 0
    pilot = excess(~left, draws)
    reach = _MARGIN * np.abs(pilot - pilot[0]).max()
    if np.mean(np.abs(pilot[0]) > reach) > 1 - _WORTHWHILE:
        first = excess(slice(None), draws[:1])[0]
        above[:], left = first > 0, left & (np.abs(first) <= reach)
    above[:, ::_STRIDE] = pilot > 0
    if left.any():
        above[:, left] = excess(left, draws) > 0
    return above
