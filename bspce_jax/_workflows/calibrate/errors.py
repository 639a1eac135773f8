"""How far the surrogate may be from the simulator, and how those errors go together.

Errors at neighbouring places of a field are alike. Taken as independent, a hundred of them would
average out, and the inputs would seem ten times better known than they are.
"""

from typing import NamedTuple

import numpy as np

from ..._analysis.prediction import noise_at
from ..._functions.base import AbstractFunction
from .measurements import Measurements

_DIRECTIONS = 160
"""Every step projects on these. The small errors beyond them are taken as equal."""
_ENTRIES, _MOST_POINTS, _MOST_RUNS = 2**23, 32, 256
"""These bound the values that are evaluated, and the size of the factors that are decomposed."""
_FOLDS, _SHRINKAGES = 5, np.logspace(-3, 0, 10)
_BEYOND_CHANCE = 12
"""Times the mean squared correlation of independent draws: 3.5 standard deviations."""


class Errors(NamedTuple):
    """A covariance of the measured outputs, in units of the measurements' noise."""

    directions: np.ndarray
    """(measurements, leading directions)."""
    variances: np.ndarray
    """Along each of those, and last along each of the remaining ones."""
    noise: np.ndarray
    """The variance of each measured output's own noise term."""
    total: np.ndarray
    """The variance of each measured output."""


class Likeness(NamedTuple):
    """The outputs' correlation: `factor.T @ factor`, plus the `rest` on the diagonal."""

    factor: np.ndarray
    rest: np.ndarray


def likeness_of(residuals: np.ndarray) -> Likeness:
    """From the (runs, measurements) errors at the runs, shrunk as far as predicts them best."""
    residuals = np.nan_to_num(residuals)[:_MOST_RUNS]
    size = np.sqrt((residuals**2).mean(axis=0))
    scaled, count = residuals / np.where(size > 0, size, 1), np.count_nonzero(size)
    scores = np.zeros(len(_SHRINKAGES))
    for held in np.array_split(np.arange(len(scaled)), min(_FOLDS, len(scaled))):
        kept = np.delete(scaled, held, axis=0)
        _, singular, directions = np.linalg.svd(kept / np.sqrt(len(kept)), full_matrices=False)
        along = ((scaled[held] @ directions.T) ** 2).sum(axis=0)
        variances = np.outer(1 - _SHRINKAGES, singular**2) + _SHRINKAGES[:, None]
        scores += (along / variances + len(held) * np.log(variances)).sum(axis=1)
        scores += ((scaled[held] ** 2).sum() - along.sum()) / _SHRINKAGES
        scores += len(held) * (count - len(singular)) * np.log(_SHRINKAGES)
    factor = scaled * np.sqrt((1 - _SHRINKAGES[scores.argmin()]) / len(scaled))
    return Likeness(factor, 1 - (factor**2).sum(axis=0))


def errors_near(
    surrogate: AbstractFunction,
    x: np.ndarray,
    measurements: Measurements,
    unit: np.ndarray,
    likeness: Likeness,
) -> Errors:
    """The covariance of the surrogate's errors, averaged over some of the points `x`."""
    draws, outputs = surrogate.typical_draws(), np.union1d(measurements.left, measurements.right)
    count = int(np.clip(_ENTRIES // (len(draws) * surrogate.outputs), 2, _MOST_POINTS))
    x = x[np.linspace(0, len(x) - 1, count).astype(int)]

    def measured(values: np.ndarray) -> np.ndarray:
        whole = np.zeros((*values.shape[:-1], surrogate.outputs))
        whole[..., outputs] = values
        return measurements.of(whole) / unit

    values = measured(surrogate.evaluate(x, draws, outputs))
    deviations = (values - values.mean(axis=0)).reshape(-1, len(unit)) / np.sqrt(len(draws) * count)
    noise = (measured(noise_at(surrogate, x, draws, outputs)) ** 2).mean(axis=0)
    total = noise + (deviations**2).sum(axis=0)
    # Outputs that were fitted one by one have independent draws, but errors that are alike.
    if _coherent(values[:, count // 2], measurements):
        factor, loose = np.vstack([deviations, likeness.factor * np.sqrt(noise)]), noise
    else:
        factor, loose = likeness.factor * np.sqrt(total), total
    return Errors(*_leading(factor, loose * likeness.rest), noise, total)


def _coherent(values: np.ndarray, measurements: Measurements) -> bool:
    """Whether the draws of neighbouring outputs go together by more than chance."""
    deviations = values - values.mean(axis=0)
    deviations /= np.linalg.norm(deviations, axis=0) + 1e-300
    order = np.argsort(measurements.left, kind="stable")
    apart = measurements.right[order[:-1]] < measurements.left[order[1:]]
    links = (deviations[:, order[:-1]] * deviations[:, order[1:]]).sum(axis=0)[apart]
    return not apart.any() or bool(np.mean(links**2) > _BEYOND_CHANCE / len(values))


def _leading(factor: np.ndarray, diagonal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The main directions of `factor.T @ factor + diag(diagonal)`, by subspace iteration."""
    count = len(diagonal)

    def times(vectors: np.ndarray) -> np.ndarray:
        return factor.T @ (factor @ vectors) + diagonal[:, None] * vectors

    if count <= _DIRECTIONS:
        span = np.eye(count)
    else:
        span = np.random.default_rng(0).standard_normal((count, _DIRECTIONS))
        for _ in range(2):
            span = np.linalg.qr(times(span))[0]
    variances, rotation = np.linalg.eigh(span.T @ times(span))
    left = (factor**2).sum() + diagonal.sum() - variances.sum()
    remaining = left / (count - _DIRECTIONS) if count > _DIRECTIONS else 0.0
    return span @ rotation, np.append(variances, remaining).clip(0)
