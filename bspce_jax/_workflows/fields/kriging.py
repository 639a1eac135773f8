"""A Gaussian process that takes milliseconds, to rank encodings before anything is sampled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, optimize, stats
from scipy.spatial.distance import cdist

from ..._inputs.repeats import rows_by_label

FEWEST_RUNS = 4
"""Fewer cannot be cross-validated."""
VALIDATED_RUNS = 200
"""Of more runs, a sample of this many chooses the representation."""
_SKEWED = 1.5  # Beyond this, most runs crowd into a small part of an input's range.
_SHORTEST, _SHORTEST_TRENDING, _LONGEST = 0.15, 2.5, 500
"""Length scales, in standard deviations. A trend must reach beyond the runs."""
_NUGGETS = (1e-9, 100)  # From exact runs to pure noise.
_START_LENGTHS, _START_NUGGET, _PRIOR_LENGTH, _LOG_LENGTH_SD = (2.5, 0.6), 0.05, 3, 2.0
"""A smooth and a rough start, and a vague prior. Lengths go with the root of the dimension."""
_USUAL_LOG_LENGTHS, _FASTER, _SMALL_NUGGET = (-1.5, 3), 0.3, 0.02
"""Starts from the previous component: a later one tends to wiggle faster along the same inputs."""
_STARTS, _SEARCH = 3, {"maxfun": 40, "ftol": 5e-4}  # Enough to rank encodings.
_SKILFUL = -1.0  # A deviance a run; that of pure noise is 0.
_RUNS_A_LEVEL, _SPARSEST = 3, 10
"""A tensor grid has so many runs at each level, and at most so many nodes for each run."""

Fold = tuple[np.ndarray, np.ndarray]
"""The runs that are left out, and flags of those among them whose prediction counts."""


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
        starts = [np.log([a * np.sqrt(inputs)] * inputs + [_START_NUGGET]) for a in _START_LENGTHS]
        slopes = (centred @ x / len(y)) ** 2 * trending
        if not centred.any():
            return cls(x, y, starts[0], slopes)
        shortest, trend = _SHORTEST_TRENDING if trending else _SHORTEST, _trend(x, x, slopes)
        if like is not None:
            faster = like.logs[:-1].clip(*_USUAL_LOG_LENGTHS) - _FASTER
            starts += [np.append(faster, np.log(_SMALL_NUGGET)), np.append(faster, like.logs[-1])]
        # Below the spacing of its levels an input's length is not identified, and traps the search.
        gaps = np.diff(np.sort(x, axis=0), axis=0)
        spacing = gaps.sum(axis=0) / np.count_nonzero(gaps, axis=0).clip(1)
        lower = np.log([*np.maximum(2 * spacing, shortest), _NUGGETS[0]])
        upper = np.log([_LONGEST] * inputs + [_NUGGETS[1]])
        starts = [start.clip(lower, upper) for start in starts]
        starts.sort(key=lambda logs: _deviance(logs, x, centred, trend)[0])
        best, least = starts[0], np.inf
        for start in starts[:_STARTS]:
            found = optimize.minimize(
                _deviance,
                start,
                args=(x, centred, trend),
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(lower, upper),
                options=_SEARCH,
            )
            if found.fun < least:
                best, least = found.x, found.fun
            # A fit that takes the column for noise may be a local optimum.
            if least < _SKILFUL:
                break
        return cls(x, y, best, slopes)

    def _between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        lengths = np.exp(self.logs[:-1])
        correlation = _correlation(first / lengths, second / lengths)
        # The added constant is a vague prior on the mean.
        return correlation * _trend(first, second, self.slopes) + 1

    def _covariance(self, x: np.ndarray) -> np.ndarray:
        return self._between(x, x) + np.exp(self.logs[-1]) * np.eye(len(x))

    def left_out(self, folds: Sequence[Fold] = ()) -> np.ndarray:
        """Each run's prediction from the runs outside its fold, or else from all the others."""
        precision = np.linalg.inv(self._covariance(self.x))
        pull = precision @ (self.y - self.y.mean())
        residuals = pull / np.diag(precision)
        for out, counted in folds:
            found = np.linalg.solve(precision[np.ix_(out, out)], pull[out])
            residuals[out[counted]] = found[counted]
        return self.y - residuals

    def at(self, points: np.ndarray, known: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The predictions from the `known` runs."""
        x, y = self.x[known], self.y[known]
        weights = np.linalg.solve(self._covariance(x), y - y.mean())
        return y.mean() + self._between(points, x) @ weights


def predicted(x: np.ndarray, columns: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each column at `points`."""
    found, model = [], None
    for column in columns.T:
        model = Kriging.fit(x[:VALIDATED_RUNS], column[:VALIDATED_RUNS], model)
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
    few = [found for found in levels if 3 <= len(found) <= len(distinct) / _RUNS_A_LEVEL]
    if len(few) < 2 or np.prod([float(len(found)) for found in levels]) > _SPARSEST * len(distinct):
        return [(out, out >= 0) for out in distinct if 1 < len(out) < len(x)]
    # Each run is validated without its level of one input, which goes by turns.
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
    offsets = (logs[:-1] - np.log(_PRIOR_LENGTH * np.sqrt(x.shape[1]))) / _LOG_LENGTH_SD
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
