"""Fits that miss the runs, or whose variance comes from where no run is."""

from typing import NamedTuple

import numpy as np

from .._functions.base import AbstractFunction
from .._inputs.designs import has_quantiles, unit_design
from .._inputs.runs import Runs
from .caveat import Caveat, about, evenly, input_names, percentage, row_numbers

GOOD, FAIR, ROUGH = 0.1, 0.3, 0.6
"""Leave-one-out errors that leave 1%, 9% and 36% of the variance unexplained."""
EXACT = 0.01
"""A fit with a smaller relative error has found the function, and may be trusted further out."""
MORE_OR_NOISE = (
    "Add runs, which suggest can place. If the simulator is random, that share may be its noise."
)
_INFLATED = 1.25
_NAMED_FROM = 15
_POINTS, _DRAWS, _OUTPUTS = 1024, 16, 8


class Errors(NamedTuple):
    """Leave-one-out errors over the standard deviation, for all outputs that vary or a sample."""

    outputs: np.ndarray
    values: np.ndarray
    typical: float
    """Their median. Of two the worse counts, so that no error is quoted which neither has."""


def errors_of(outputs: np.ndarray, values: np.ndarray, fair: np.ndarray | None = None) -> Errors:
    """`fair` flags the outputs that were not chosen for looking bad."""
    known = np.isfinite(values)
    sample = values[known if fair is None else known & fair]
    typical = np.quantile(sample, 0.5, method="higher") if len(sample) else np.nan
    return Errors(outputs[known], values[known], float(typical))


def culprit(y: np.ndarray, predicted: np.ndarray) -> str:
    """A sentence on the run that makes most of one output's leave-one-out error, if one does."""
    misses = np.nan_to_num(np.abs(predicted - y))
    row = misses.argmax()
    if len(y) < _NAMED_FROM or not np.sum((misses / misses[row]) ** 2) < 2:
        return ""
    return (
        f"Most of the worst error is in {row_numbers(np.array([row]))}, which is {y[row]:.6g} "
        f"where the other runs suggest {predicted[row]:.4g}, so check that run. "
    )


def poor_fit(runs: Runs, errors: Errors, varying: int, advice: str) -> list[Caveat]:
    poor = errors.values > FAIR
    if not poor.any():
        return []
    sample = f", of the {len(errors.outputs)} that were tested" * (len(errors.outputs) < varying)
    message = (
        f"The fit is poor for {{}}{sample}: a run that is left out is missed by "
        f"{'up to ' * int(poor.sum() > 1)}{percentage(errors.values.max())} of the standard "
        f"deviation. {advice}"
    )
    return about(runs, errors.outputs[poor], "poor", "doubt", message)


def beyond_the_runs(surrogate: AbstractFunction, runs: Runs, errors: Errors) -> list[Caveat]:
    """Compare the standard deviation with what it is if the inputs stay in the runs' ranges."""
    outputs = evenly(errors.outputs[errors.values > EXACT], _OUTPUTS)
    if len(outputs) == 0 or not has_quantiles(runs.inputs):
        return []
    points = surrogate.points(unit_design(_POINTS, runs.x.shape[1], method="sobol", seed=0))
    held = points.clip(runs.x.min(axis=0), runs.x.max(axis=0))
    draws, unit = surrogate.typical_draws(_DRAWS), np.nanmax(np.abs(runs.y[:, outputs]), axis=0)
    unit = np.where(unit > 0, unit, np.nanmax(np.abs(runs.y)))

    def spread(x: np.ndarray) -> np.ndarray:
        return (surrogate.evaluate(x, draws, outputs) / unit).std(axis=1).mean(axis=0)

    exact = surrogate.exact_moments(outputs)
    whole = spread(points) if exact is None else exact[..., 1].mean(axis=0) / unit
    seen = np.nanstd(runs.y[:, outputs] / unit, axis=0, ddof=1)
    if not np.any(whole > _INFLATED * seen):
        return []
    inside = np.maximum(spread(held), 1e-12)
    ratio = np.where(whole > _INFLATED * seen, whole / inside, 0)
    if not np.any(ratio > _INFLATED):
        return []
    worst = ratio.argmax()
    reach = np.abs(points - held).max(axis=0) / np.maximum(np.ptp(runs.x, axis=0), 1e-300)
    message = (
        "Much of the variance of {} comes from beyond the runs, where the fit only extrapolates: "
        f"the standard deviation of {runs.names[outputs[worst]]!r} is "
        f"{whole[worst] * unit[worst]:.3g}, but {inside[worst] * unit[worst]:.3g} within the "
        f"ranges that were run. The distribution of "
        f"{input_names(runs.inputs.names, np.flatnonzero(reach >= reach.max() / 2))} reaches "
        "furthest past them. Add runs out there, which suggest finds."
    )
    if exact is not None:
        message += " Or use emulate, which rescales skewed inputs. A higher degree makes it worse."
    return about(runs, outputs[ratio > _INFLATED], "extrapolation", "serious", message)
