"""What is doubtful about a calibration."""

import numpy as np
from scipy.special import chdtri

from ..._caveats.caveat import Caveat, input_names, percentage, series
from ..._caveats.sampling import DIVERGENT_SHARE, ESS_LIMIT, RHAT_LIMIT
from ..._functions.base import AbstractFunction
from ..._inputs.mixture import distances
from .solve import Solution

_FALSE_ALARMS = 1e-4
_BINS, _VALLEY, _LEAST_SHARE = 24, 0.15, 0.02
"""A bin holds about 80 draws, so chance does not dig a valley down to this share of its peaks."""
_DROWNED = 0.5
"""A learned noise of this share of the outputs' spread would excuse any measurements."""
_IN_STEP, _LEAST_IN_STEP = 0.6, 20
"""A correlation of neighbouring residuals that noise would hardly reach, in so many or more."""


def doubts(
    surrogate: AbstractFunction,
    solution: Solution,
    rhat: np.ndarray,
    ess: np.ndarray,
    names: tuple[str, ...],
) -> list[Caveat]:
    """`names` are those of the measured outputs."""
    knowns, inputs = solution.problem.knowns, surrogate.inputs.names
    found = [Caveat("misfit", names, text, "serious") for text in _misfit(solution)]
    free = np.flatnonzero(np.isnan(knowns.values))
    gaps = [(j, _separate_ranges(solution.x[..., j].ravel())) for j in free]
    for j, ranges in [gap for gap in gaps if len(gap[1]) > 1][:1]:
        places = series([f"{middle:.3g} ({percentage(share)})" for middle, share in ranges])
        message = (
            f"The measurements fit separate solutions, or modes: input {inputs[j]!r} lies near "
            f"{places}. A mean or an interval across them misleads, so look at the draws, and "
            "measure something that tells them apart."
        )
        found.append(Caveat("modes", names, message))
    if len(unsettled := np.flatnonzero((rhat > RHAT_LIMIT) | (ess < ESS_LIMIT))):
        message = (
            f"The sampler's separate searches disagree on {input_names(inputs, unsettled)}, so "
            "they may sit in different solutions, and the intervals may be too narrow. "
            "Compare with another seed, fix some inputs, or check that the noise is not too small."
        )
        found.append(Caveat("unconverged", names, message))
    if (share := solution.diverging.mean()) > DIVERGENT_SHARE:
        message = (
            f"{percentage(share)} of the sampler's steps broke down, so it may have missed "
            "narrow parts of the answer. Compare with another seed, or fix some inputs."
        )
        found.append(Caveat("divergent", names, message))
    if knowns.learned.any() and len(names) <= len(free) and solution.problem.freedom == 0:
        message = (
            "There are too few measurements to learn their noise, so the intervals rest on a guess "
            "of it. Give the noise, or repeat the measurements."
        )
        found.append(Caveat("noise", names, message))
    return found


def _misfit(solution: Solution) -> list[str]:
    problem, points = solution.problem, np.concatenate(solution.points)
    points = points[:: len(points) // 256]
    predicted, noise = solution.predicted(points), problem.knowns.noise(points)
    count, learned = len(problem.observed), problem.knowns.learned.any()
    if learned:
        repeats = problem.freedom >= 3 and problem.scatter > 0
        noise = noise.clip(
            max=2 * np.sqrt(problem.scatter / problem.freedom) if repeats else _DROWNED
        )
    # For a linear model, the least sum of the two misfits is chi-squared, and each dimension
    # raises the average by 1.
    squares = problem.misfit(predicted, noise)[0]
    unusual = distances(problem.prior, points).min(axis=0)
    advice = "Check their units and the noise, or widen the inputs' distributions and add runs."
    if np.median(squares + unusual) - points.shape[1] > chdtri(count, _FALSE_ALARMS):
        ratio = np.sqrt(np.median(squares) / count)
        causes = []
        if ratio > 1.2:
            causes.append(
                f"the best miss them by {ratio:.3g} times what noise and surrogate error explain"
            )
        if not causes or np.median(unusual) > chdtri(points.shape[1], _FALSE_ALARMS):
            causes.append("the best lie far outside their distributions")
        cause = ", and ".join(causes).replace("and the best", "and")
        return [f"No plausible inputs reproduce the measurements: {cause}. {advice}"]
    if learned and count >= _LEAST_IN_STEP:
        # A learned noise swallows a misfit, but noise does not run in step along a curve.
        errors, residual = problem.errors, problem.observed - predicted[0].mean(axis=0)
        explained = errors.variances[:-1] / (errors.variances[:-1] + np.median(noise) ** 2)
        residual = residual - errors.directions @ (explained * (residual @ errors.directions))
        residual = residual[np.argsort(problem.readout.left, kind="stable")]
        if residual[1:] @ residual[:-1] > max(_IN_STEP, 3.5 / count**0.5) * residual @ residual:
            return [
                "No inputs reproduce the measurements: what is left over runs in step along the "
                "outputs, as noise would not. The simulator may lack an effect, and the inputs "
                "then make up for it."
            ]
    return []


def _separate_ranges(draws: np.ndarray) -> list[tuple[float, float]]:
    """The median and the share of each stretch of draws that a deep valley cuts off."""
    lower, upper = np.quantile(draws, [_LEAST_SHARE / 4, 1 - _LEAST_SHARE / 4])
    if not upper - lower > 1e-12 * abs(upper):
        return []
    counts, edges = np.histogram(draws, _BINS, (lower, upper))
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    valley = (counts < _VALLEY * peaks) & (peaks > _LEAST_SHARE * len(draws))
    cuts = edges[1:-1][valley[1:] & ~valley[:-1]]
    parts = np.split(np.sort(draws), np.searchsorted(np.sort(draws), cuts))
    shares = [(part, len(part) / len(draws)) for part in parts]
    return [(float(np.median(part)), share) for part, share in shares if share > _LEAST_SHARE]
