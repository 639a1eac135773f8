"""Regressions that take milliseconds, to rank representations before anything is sampled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, optimize, stats
from scipy.spatial.distance import cdist

from ..._inputs.repeats import rows_by_label

_LOG_LONGEST, _LOG_NUGGETS = np.log(500), (np.log(1e-9), np.log(100))
_LOG_LENGTH_SD = 2.0
Fold = tuple[np.ndarray, np.ndarray]
"""The runs that are left out, and flags of those among them whose prediction counts."""
_SKILFUL = -1.0
"""A deviance a run; that of pure noise is 0."""
_SKEWED = 1.5
JUDGED_RUNS = 200
"""Of more runs, a sample of this many chooses the representation."""


def standard_inputs(x: np.ndarray) -> np.ndarray:
    """The inputs with unit spread; a strongly skewed one is replaced by its ranks."""

    def standard(columns: np.ndarray) -> np.ndarray:
        spread = columns.std(axis=0)
        return (columns - columns.mean(axis=0)) / np.where(spread > 0, spread, 1)

    skewed = np.abs(np.mean(standard(x) ** 3, axis=0)) > _SKEWED
    return standard(np.where(skewed, stats.rankdata(x, axis=0), x))


@dataclass(frozen=True)
class Kriging:
    """A Gaussian process of one column, at its likeliest length scales."""

    x: np.ndarray
    y: np.ndarray
    logs: np.ndarray
    """The logarithms of the length scales, and of the nugget."""
    slopes: np.ndarray
    """The prior variance of a linear factor in each input, which multiplies the process."""

    @classmethod
    def fit(
        cls, x: np.ndarray, y: np.ndarray, like: "Kriging | None" = None, trending: bool = False
    ) -> "Kriging":
        """`like` offers a further start for the search.

        A `trending` process goes on beyond the runs like a low polynomial, and exactly so along an
        input in which it is linear. Another falls back to the mean there.
        """
        centred, inputs = (y - y.mean()) / (y.std() or 1), x.shape[1]
        starts = [np.log([length * np.sqrt(inputs)] * inputs + [0.05]) for length in (2.5, 0.6)]
        slopes = (centred @ x / len(y)) ** 2 * trending
        if not centred.any():
            return cls(x, y, starts[0], slopes)
        shortest, trend = 2.5 if trending else 0.15, _trend(x, x, slopes)
        if like is not None:
            # A later component tends to wiggle faster along the same inputs.
            faster = like.logs[:-1].clip(-1.5, 3) - 0.3
            starts += [np.append(faster, np.log(0.02)), np.append(faster, like.logs[-1])]
        # Below the spacing of its levels an input's length is not identified, and traps the search.
        gaps = np.diff(np.sort(x, axis=0), axis=0)
        spacing = gaps.sum(axis=0) / np.count_nonzero(gaps, axis=0).clip(1)
        lower = np.append(np.log(np.maximum(2 * spacing, shortest)), _LOG_NUGGETS[0])
        upper = np.append(np.full(inputs, _LOG_LONGEST), _LOG_NUGGETS[1])
        starts = [start.clip(lower, upper) for start in starts]
        best, least = starts[0], np.inf
        for start in sorted(starts, key=lambda logs: _deviance(logs, x, centred, trend)[0])[:3]:
            found = optimize.minimize(
                _deviance,
                start,
                args=(x, centred, trend),
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(lower, upper),
                options={"maxfun": 40, "ftol": 5e-4},
            )
            if found.fun < least:
                best, least = found.x, found.fun
            # A fit that takes the column for noise may be a local optimum.
            if least < _SKILFUL:
                break
        return cls(x, y, best, slopes)

    def _between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        lengths = np.exp(self.logs[:-1])
        # The added constant is a vague prior on the mean.
        return (
            _correlation(first / lengths, second / lengths) * _trend(first, second, self.slopes) + 1
        )

    def _covariance(self, x: np.ndarray) -> np.ndarray:
        return self._between(x, x) + np.exp(self.logs[-1]) * np.eye(len(x))

    def left_out(self, folds: Sequence[Fold] = ()) -> np.ndarray:
        """Each run's prediction from the runs outside its fold, or else from all the others."""
        precision = np.linalg.inv(self._covariance(self.x))
        pull = precision @ (self.y - self.y.mean())
        misses = pull / np.diag(precision)
        for out, counted in folds:
            found = np.linalg.solve(precision[np.ix_(out, out)], pull[out])
            misses[out[counted]] = found[counted]
        return self.y - misses

    def at(self, points: np.ndarray, known: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The predictions from the `known` runs."""
        x, y = self.x[known], self.y[known]
        weights = np.linalg.solve(self._covariance(x), y - y.mean())
        return y.mean() + self._between(points, x) @ weights


def predicted(x: np.ndarray, columns: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each column at `points`."""
    found, model = [], None
    for column in columns.T:
        model = Kriging.fit(x[:JUDGED_RUNS], column[:JUDGED_RUNS], model)
        found.append(model.at(points))
    return np.column_stack(found)


def folds_of(x: np.ndarray) -> list[Fold]:
    """The runs that must be left out together: a tensor grid's levels, or else repeated runs.

    On a grid a run has neighbours that differ from it in one input, perhaps an idle one, and
    predicting it from those says nothing about the space between the levels.
    """

    def groups(columns: np.ndarray) -> list[np.ndarray]:
        return rows_by_label(np.unique(columns, axis=0, return_inverse=True)[1].ravel())

    levels = [groups(column) for column in x.T]
    distinct = groups(x)
    few = [found for found in levels if 3 <= len(found) <= len(distinct) / 3]
    if len(few) < 2 or np.prod([float(len(found)) for found in levels]) > 10 * len(distinct):
        return [(out, out >= 0) for out in distinct if 1 < len(out) < len(x)]
    # Each run is judged without its level of one input, which goes by turns.
    turn = np.arange(len(x)) % len(few)
    return [(out, turn[out] == j) for j, found in enumerate(few) for out in found]


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.exp(-cdist(first, second, "sqeuclidean") / 2)


def _trend(first: np.ndarray, second: np.ndarray, slopes: np.ndarray) -> Any:
    return math.prod(
        1 + slopes[j] * np.outer(first[:, j], second[:, j]) for j in slopes.nonzero()[0]
    )


def _deviance(
    logs: np.ndarray, x: np.ndarray, y: np.ndarray, trend: Any
) -> tuple[float, np.ndarray]:
    """Minus twice the log posterior, with the variance profiled out, and its gradient."""
    offsets = (logs[:-1] - np.log(3 * np.sqrt(x.shape[1]))) / _LOG_LENGTH_SD
    x, nugget, identity = x / np.exp(logs[:-1]), np.exp(logs[-1]), np.eye(len(y))
    correlation = _correlation(x, x) * trend
    factor = linalg.lapack.dpotrf(correlation + 1 + nugget * identity, lower=True)[0]
    root = linalg.lapack.dtrtri(factor, lower=True)[0]
    precision = root.T @ root
    weights = precision @ y
    variance = y @ weights / len(y)
    value = len(y) * np.log(variance) + 2 * np.log(np.diag(factor)).sum() + offsets @ offsets
    sensitivity = precision - np.outer(weights, weights / variance)
    pull = sensitivity * correlation
    by_length = 2 * (pull.sum(axis=1) @ x**2 - np.sum(x * (pull @ x), axis=0))
    by_length += 2 * offsets / _LOG_LENGTH_SD
    # The optimiser's first step is as long as the gradient, which must not reach the bounds.
    return value / len(y), np.append(by_length, nugget * np.trace(sensitivity)) / len(y)


def robust_trend(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row of `y` as a nearly linear fit to the other rows predicts it, outliers set aside."""
    linear = x @ x.T / x.shape[1]
    covariance, centre = 1 + linear + 0.02 * linear**2, np.median(y, axis=0)
    trust = weights
    for _ in range(5):
        precision = np.linalg.inv(covariance + np.diag(0.01 / np.maximum(trust, 1e-6)))
        misses = precision @ (y - centre) / np.diag(precision)[:, None]
        squares = np.sum(misses**2, axis=1)
        trust = weights / (1 + squares / (4 * np.median(squares) + 1e-300)) ** 2
    return y - misses
