"""Leave-one-out cross-validation, with the coefficients integrated out."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._inference.draws import Draws
from .._inference.problem import Problem
from .._models.reduction import Reduction, by_component, restrict
from .._models.scaling import scaling_of, targets_of
from .folds import Folds
from .precision import Precision, inverted
from .smoothing import smoothed

_BLOCK_ENTRIES = 2**21
"""Draws times runs held at once."""
_LARGEST_WEIGHTED = 8
"""Importance sampling cannot take more runs than this out of the variances' fit at once."""
_UNWEIGHTED_DRAWS = 16
_UNWEIGHTED_FLOPS = 2e9
_CORRECTIONS = (0.4, 3.0)


class LeaveOneOut(NamedTuple):
    """How well each run is predicted from the others. The output axis, if any, comes last.

    Attributes:
        elpd: The sum over runs of the log predictive density, in the units of y.
        relative_rmse: The root mean squared error, over the output's standard deviation. A
            `Posterior` corrects it for how much harder, or easier, new points are than the runs.
        pareto_k: For each run; above 0.7, the run sways the posterior so much that its
            estimate is probably too good. NaN for an `Emulator` and its models.
        predicted: Each run's prediction, or NaN for a run that the output lacks.
    """

    elpd: np.ndarray
    relative_rmse: np.ndarray
    pareto_k: np.ndarray
    predicted: np.ndarray


class Tested(NamedTuple):
    """One output's result, with an error that no level's absence has raised."""

    result: LeaveOneOut
    by_point: float


def leave_one_out(
    problem: Problem, draws: Draws, reduction: Reduction, folds: Folds, output: int
) -> Tested:
    """One output's result. A constant output is predicted exactly and has no density."""
    y = problem.runs.y[:, output]
    scale, unknown = scaling_of(y[:, None]).scale[0], np.full(len(y), np.nan)
    if draws.summary["failed"][output]:
        return Tested(LeaveOneOut(unknown[0], unknown[0], unknown, unknown), np.nan)
    if scale == 0:
        return Tested(LeaveOneOut(unknown[0], scale, unknown, y), 0.0)
    model = _Marginal(problem, draws, reduction, output)
    found = np.empty((4, len(y)))
    for rows in _batches(folds.points, _BLOCK_ENTRIES // len(model.noise)):
        weighted = rows.shape[1] <= _LARGEST_WEIGHTED
        found[:, rows] = model.weighted(rows) if weighted else np.stack(model.unweighted(rows), 1)
    error, log_density, variance, pareto_k = found
    # A left-out run sits in a hole of the design, and no run sits in the inputs' far tails. The
    # posterior tells how much harder new points are, and the runs tell how far to believe it.
    at_new_points = draws.summary["variance"][output].sum() + np.mean(model.noise**2)
    harder = np.clip(np.sqrt(at_new_points / variance.mean()), *_CORRECTIONS)
    by_point = harder * _root_mean_square(error)
    # A new point lies between the levels of every input, so a run's largest error stands for it.
    for rows, (between, *_) in zip(folds.levels, model.unweighted(folds.levels), strict=True):
        error[rows] = np.where(np.abs(between) > np.abs(error[rows]), between, error[rows])
    elpd = (log_density - np.log(scale)).sum()
    relative = np.maximum(by_point, _root_mean_square(error) * bool(folds.levels))
    return Tested(LeaveOneOut(elpd, relative, pareto_k, y - scale * error), by_point)


def _root_mean_square(values: np.ndarray) -> Any:
    return np.sqrt(np.mean(values**2))


def _batches(points: list[np.ndarray], runs: int) -> Iterator[np.ndarray]:
    """(folds, size) arrays of the folds of each size, with about so many `runs` in each."""
    for size in {len(rows) for rows in points}:
        equal, count = np.array([rows for rows in points if len(rows) == size]), runs // size**2 + 1
        yield from np.split(equal, range(count, len(equal), count))


class _Marginal:
    """One standardised output's runs, given each kept draw of the noise and the prior variances."""

    def __init__(self, problem: Problem, draws: Draws, reduction: Reduction, output: int) -> None:
        y, log_ratios = problem.runs.y[:, [output]], draws.read("log_ratios", output)
        log_ratios = log_ratios[~np.isnan(log_ratios).all(axis=1)]
        if problem.selected is not None:
            rows = problem.selected[output]
            own, log_ratios = restrict(reduction, rows[rows >= 0] - 1), log_ratios[:, rows >= 0]
            reduction = own._replace(left=reduction.left @ own.left)
        self._reduction = by_component(reduction, problem.components())
        scaling, target = scaling_of(y), targets_of(self._reduction, y, problem.prior)
        kept = draws.layout._replace(kept=len(log_ratios)).kept_draws
        self.noise = draws.read("noise", output).ravel()[kept] / scaling.scale[0]
        self._log_ratios = log_ratios
        self._levels = 1 / (1 + len(y) * (target.intercept_std / self.noise) ** 2)
        standard = scaling.standardise(y)[:, 0]
        self._data = standard, standard @ self._reduction.left, float(target.intercept_mean[0])

    def _precisions(self, draws: np.ndarray) -> Iterator[Precision]:
        factor = self._reduction.factor
        for draw in draws:
            yield Precision(self._reduction, factor, self._log_ratios[draw], self._levels[draw])

    def weighted(self, folds: np.ndarray) -> np.ndarray:
        """(4, folds, size) errors, log densities, variances and Pareto k, by reweighting."""
        everyone = np.arange(len(self.noise))
        parts = [precision.parts(folds, *self._data) for precision in self._precisions(everyone)]
        blocks, pulls = (np.array(part) for part in zip(*parts, strict=True))
        inverses, noise = inverted(blocks), self.noise[:, None, None]
        residuals = (inverses * pulls[..., None, :]).sum(axis=-1)
        variances = noise**2 * np.diagonal(inverses, axis1=-2, axis2=-1)
        surprise = (residuals * pulls / noise**2 + 2 * np.log(noise)).sum(axis=-1)
        log_weights, pareto_k = smoothed((surprise + np.linalg.slogdet(inverses)[1]) / 2)
        averages = _averaged(residuals, variances, log_weights[..., None])
        return np.stack([*averages, np.broadcast_to(pareto_k[:, None], folds.shape)])

    def unweighted(self, folds: Sequence[np.ndarray] | np.ndarray) -> list[np.ndarray]:
        """The same for each large fold, which leaves the coefficients' fit alone."""
        if len(folds) == 0:
            return []
        flops = sum(map(len, folds)) * (self._reduction.rank + 1) ** 2
        count = int(np.clip(_UNWEIGHTED_FLOPS / flops, 1, min(_UNWEIGHTED_DRAWS, len(self.noise))))
        draws = (2 * np.arange(count) + 1) * len(self.noise) // (2 * count)
        by_draw = [
            [p.residuals(rows, *self._data) for rows in folds] for p in self._precisions(draws)
        ]
        found = []
        for fold in zip(*by_draw, strict=True):
            residuals, variances = np.moveaxis(np.array(fold), 1, 0)
            averages = _averaged(
                residuals, variances * self.noise[draws, None] ** 2, -np.log(count)
            )
            found.append(np.stack([*averages, np.full(residuals.shape[1], np.nan)]))
        return found


def _averaged(
    residuals: np.ndarray, variances: np.ndarray, log_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Over the draws along the first axis, each run's error, log density and variance."""
    log_density = -(residuals**2 / variances + np.log(2 * np.pi * variances)) / 2
    error = (np.exp(log_weights) * residuals).sum(axis=0)
    variance = (np.exp(log_weights) * (variances + (residuals - error) ** 2)).sum(axis=0)
    return error, logsumexp(log_weights + log_density, axis=0), variance
