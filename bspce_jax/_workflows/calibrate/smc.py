"""Sequential Monte Carlo: particles that move from the prior to the posterior in small stages.

They start everywhere, so they find separate solutions with their weights, which a chain that starts
in one of them would not.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

_MOVES, _MOST_STAGES = 6, 100
"""The moves part most copies that a stage's resampling made. The last stage goes all the way."""
_REACH, _ACCEPTANCE = 1.7, 0.25
"""The best of a random walk on a normal law: 2.38 / √2 of a difference, over √dimensions."""
_WHOLE_SHARE, _REACH_LOG_SPREAD = 0.1, 0.7
"""Whole differences lead between solutions. The others vary in size, for narrow and wide parts."""
_JITTER = 1e-6
"""Parts particles that are all copies of one."""

Densities = Callable[[np.ndarray], np.ndarray]
"""From points to their (2, points) log densities at the start and at the end."""


def carried(points: np.ndarray, densities: Densities, rng: np.random.Generator) -> np.ndarray:
    """Points that follow the first density, moved so that they follow the second."""

    def finite(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            logs = densities(points)
        return np.where(np.isfinite(logs).all(axis=0), logs, [[-1e100], [-2e100]])

    logs, done, count = finite(points), 0.0, len(points)
    reach = _REACH / np.sqrt(points.shape[1])
    for stage in range(_MOST_STAGES):
        gains = logs[1] - logs[0]
        step = _step(gains, 1 - done) if stage < _MOST_STAGES - 1 else 1 - done
        edges = np.cumsum(softmax(step * gains))
        picks = np.searchsorted(edges[:-1], (np.arange(count) + rng.random()) / count)
        points, logs, last, done = points[picks], logs[:, picks], step == 1 - done, done + step
        for _ in range(_MOVES):
            # Differences of two points have the shape of the whole cloud.
            first, second = rng.integers(count, size=(2, count))
            whole = rng.random(count) < _WHOLE_SHARE
            sizes = np.where(whole, 1, reach * rng.lognormal(0, _REACH_LOG_SPREAD, count))
            moved = points + sizes[:, None] * (points[first] - points[second])
            moved += _JITTER * rng.standard_normal(points.shape)
            new = finite(moved)
            accepted = np.array([1 - done, done]) @ (new - logs) > -rng.exponential(size=count)
            points, logs = np.where(accepted[:, None], moved, points), np.where(accepted, new, logs)
            reach = min(1.0, reach * np.exp(accepted.mean() - _ACCEPTANCE))
        if last:
            break
    return points


def _step(gains: np.ndarray, most: float) -> float:
    """The longest step after which the weighted points are worth half as many unweighted ones."""
    step = most
    while (softmax(step * gains) ** 2).sum() * len(gains) > 2 and step > 1e-30:
        step *= 0.8
    return step
