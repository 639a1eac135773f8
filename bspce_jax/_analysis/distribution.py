"""The distribution of each output over the inputs: quantiles, exceedance and samples.

Each posterior draw is a function, with quantiles and probabilities of its own. The draws are cut
into batches, and each batch is integrated on its own evenly spread points. So the estimate gains
from all the points, and what error remains goes into the draws and widens the interval.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._common.arguments import integer
from .._common.arrays import as_float_array, require_finite
from .._common.limits import MAX_DESIGN_ENTRIES
from .._common.warnings import warn
from .._functions.base import AbstractFunction
from .._inputs.designs import require_quantiles
from .._inputs.runs import Runs
from .._runtime.machine import require_memory
from .._runtime.threads import in_parallel
from .estimate import Estimate, checked_level
from .outputs import estimate_from
from .screening import screened
from .tails import Density, beyond, inputs_at, plain_density, towards

RAREST = 1e-9
_BATCHES = 8
_POINTS = (512, 2**14)
"""The least and the most points of a batch. More outputs get fewer."""
_ENOUGH_HITS = 400
"""With fewer points than this past a threshold, in all batches, points are sought there."""
_BLOCK_ENTRIES = 2**23
_ADVICE = "Check it with runs from suggest(runs, threshold=...)."

Statistic = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""From points, their weights, some draws and some outputs to (draws, ..., outputs)."""


def quantile(surrogate: AbstractFunction, runs: Runs, p: Any, level: float) -> Estimate:
    level, asked = checked_level(level), _probabilities(p)
    ps, tails = asked.ravel(), np.minimum(asked, 1 - asked).ravel()
    _require_room(surrogate, len(ps))
    draws = over_inputs(surrogate, partial(_quantiles, surrogate, ps))
    rare = tails * _BATCHES * _points(surrogate.outputs) < _ENOUGH_HITS / 4
    for place in np.flatnonzero(rare):
        sign = 1 if ps[place] > 0.5 else -1
        for output in np.flatnonzero(~surrogate.constant & ~surrogate.failed).tolist():
            density = towards(surrogate, output, sign, tails[place])
            statistic = partial(_tail_quantile, surrogate, sign, tails[place])
            found = over_inputs(surrogate, statistic, np.array([output]), density)
            draws[:, place, output] = found[:, 0]
    # Separate integrals must not put two quantiles out of order.
    draws[:, np.argsort(ps)] = np.sort(draws, axis=1)
    outside = _outside_the_runs(runs, draws.mean(axis=0)) & (tails * len(runs.x) < 1)[:, None]
    if len(doubtful := np.flatnonzero(outside.any(axis=0) & ~surrogate.constant)):
        warn(
            f"The quantile at p={ps[outside.any(axis=1)][-1]:.10g} of {runs.listing(doubtful)} "
            f"lies beyond every run's result, so it rests on extrapolation. {_ADVICE}"
        )
    return estimate_from(draws.reshape(surrogate.shape[0], -1, *asked.shape, *runs.shape), level)


def exceedance(surrogate: AbstractFunction, runs: Runs, threshold: Any, level: float) -> Estimate:
    level, thresholds = checked_level(level), read_thresholds(runs, threshold)
    _require_room(surrogate, 1)
    signs = np.ones(surrogate.outputs)

    # A polynomial's draws cost little beside its terms, and a field is always in doubt somewhere.
    costly = surrogate.indices is None and surrogate.together == 1

    def share(x: np.ndarray, weights: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> Any:
        if costly:
            above = np.dstack([screened(surrogate, x, draws, n, thresholds[n]) for n in outputs])
        else:
            above = surrogate.evaluate(x, draws, outputs) > thresholds[outputs]
        return weights @ (above == (signs[outputs] > 0))

    draws = over_inputs(surrogate, share, bounded=True)
    rare, signs = rare_sides(surrogate, draws)
    if len(rare):
        for places, density in beyond(surrogate, rare, thresholds[rare], signs[rare]):
            found = over_inputs(surrogate, share, rare[places], density, bounded=True)
            draws[:, rare[places]] = np.where(signs[rare[places]] > 0, found, 1 - found)
    draws[:, surrogate.failed] = np.nan
    outside = _outside_the_runs(runs, thresholds) & ~surrogate.constant & ~surrogate.failed
    # Most fields have outputs that come nowhere near the threshold, which is no news.
    possible = (draws.max(axis=0) > 0) & (draws.min(axis=0) < 1)
    if len(doubtful := np.flatnonzero(outside & (possible | ~possible.any()))):
        signed = np.nanmedian(runs.y[:, doubtful], axis=0) * thresholds[doubtful] <= 0
        barred = surrogate.indices is None and bool(signed.any())
        warn(
            f"No run of {runs.listing(doubtful)} lies on the far side of the threshold, so the "
            f"probability rests on extrapolation. {_ADVICE}"
            + " A transformed y may be unable to cross zero: emulate with transform=None."
            * barred
        )
    return estimate_from(draws.reshape(surrogate.shape[0], -1, *runs.shape), level)


def sample(surrogate: AbstractFunction, runs: Runs, size: int, seed: int) -> np.ndarray:
    widest = max(surrogate.outputs, len(surrogate.inputs.names))
    size = integer("size", size, minimum=1, maximum=MAX_DESIGN_ENTRIES // widest)
    rng = np.random.default_rng(integer("seed", seed, minimum=0))
    require_memory(24 * size * widest, "These samples", "Ask for fewer.")
    x = surrogate.points(rng.random((size, len(surrogate.inputs.names))))
    pool = rng.permutation(surrogate.size)[: len(surrogate.typical_draws())]
    return runs.shaped(paired(surrogate.evaluate, surrogate, x, rng.choice(pool, size)), 1)


def paired(
    evaluate: Callable[..., np.ndarray],
    surrogate: AbstractFunction,
    x: np.ndarray,
    draws: np.ndarray,
) -> np.ndarray:
    """(points, outputs) values, with each point under its own draw."""
    values, outputs = np.empty((len(x), surrogate.outputs)), np.arange(surrogate.outputs)
    for draw in np.unique(draws):
        rows = np.flatnonzero(draws == draw)
        values[rows] = evaluate(x[rows], draw[None], outputs)[0]
    return values


def read_thresholds(runs: Runs, threshold: Any) -> np.ndarray:
    thresholds = as_float_array("threshold", threshold)
    require_finite("threshold", thresholds)
    if thresholds.shape not in ((), runs.shape):
        each = f", or one for each output with shape {runs.shape}" if runs.shape else ""
        raise ValueError(f"threshold must be one number{each}, got shape {thresholds.shape}.")
    return np.broadcast_to(thresholds, runs.shape).ravel()


def rare_sides(surrogate: AbstractFunction, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outputs that plain points seldom take across, and for all, 1 if above is rarer."""
    typical = np.median(shares, axis=0)
    hits = np.minimum(typical, 1 - typical) * _BATCHES * _points(surrogate.outputs)
    rare = (hits < _ENOUGH_HITS / (1 if surrogate.outputs == 1 else 4)) & ~surrogate.constant
    return np.flatnonzero(rare & ~surrogate.failed), np.where(typical > 0.5, -1, 1)


def over_inputs(
    surrogate: AbstractFunction,
    statistic: Statistic,
    outputs: np.ndarray | None = None,
    density: Density | None = None,
    bounded: bool = False,
) -> np.ndarray:
    """A statistic of each typical draw, as (draws, ..., outputs). A `bounded` one is a share."""
    require_quantiles(surrogate.inputs)
    chosen = np.arange(surrogate.outputs) if outputs is None else outputs
    sampled = density or plain_density(len(surrogate.inputs.names))
    draws, count = surrogate.typical_draws(), _points(surrogate.outputs)
    # Neighbouring draws of an emulator share most of their work, so they stay in one batch.
    places = np.array_split(np.arange(len(draws)), min(_BATCHES, len(draws)))

    def batch(number: int) -> np.ndarray:
        # One draw is in every batch, and shows how far that batch's points are off.
        own = np.append(draws[len(draws) // 2], draws[places[number]])
        normal, weights = sampled.sample(count, number)
        x, width = inputs_at(surrogate, normal), max(1, _BLOCK_ENTRIES // (len(own) * count))
        parts = np.split(chosen, range(width, len(chosen), width))
        return np.concatenate([statistic(x, weights, own, part) for part in parts], axis=-1)

    found = in_parallel(batch, range(len(places)))
    common = found[0][0] + np.mean([one[0] - found[0][0] for one in found], axis=0)
    result = np.empty((len(draws), *common.shape))
    for number, one in enumerate(found):
        # What is left of the batches' scatter is about twice the error of their mean.
        error = (one[0] - common) * max(0, 1 - 2 / np.sqrt(_BATCHES))
        if bounded:
            error = error * np.minimum(1, one[1:] / np.maximum(one[0], 1e-300))
            error = error * np.minimum(1, (1 - one[1:]) / np.maximum(1 - one[0], 1e-300))
        result[places[number]] = one[1:] - error
    return result.clip(0, 1) if bounded else result


def _points(outputs: int) -> int:
    return int(np.clip(2 ** round(np.log2(_POINTS[1] / np.sqrt(outputs))), *_POINTS))


def _quantiles(
    surrogate: AbstractFunction, ps: np.ndarray, x: np.ndarray, _: np.ndarray, *which: np.ndarray
) -> np.ndarray:
    values = surrogate.evaluate(x, *which)
    ordered, count = np.sort(np.ascontiguousarray(values.mT), axis=-1), values.shape[1]
    # Each of the evenly spread points stands in the middle of its share.
    below, fraction = np.divmod((ps * count - 0.5).clip(0, count - 1), 1)
    low, high = (ordered[..., (below.astype(int) + up).clip(max=count - 1)] for up in (0, 1))
    return (low + fraction * (high - low)).mT


def _tail_quantile(
    surrogate: AbstractFunction, sign: int, tail: float, x: Any, weights: Any, *which: np.ndarray
) -> np.ndarray:
    values = surrogate.evaluate(x, *which)
    order = np.argsort(-sign * values[..., 0], axis=1)
    place = (np.cumsum(weights[order], axis=1) < tail).sum(axis=1).clip(max=len(weights) - 1)
    draws = np.arange(len(values))
    return values[draws, order[draws, place]]


def _probabilities(p: Any) -> np.ndarray:
    ps = as_float_array("p", p)
    if ps.ndim > 1 or ps.size == 0:
        raise ValueError(f"p must be one probability or a list of them, got shape {ps.shape}.")
    for bad in ps.ravel()[~(np.minimum(ps, 1 - ps).ravel() > 0.999 * RAREST)]:
        hint = f" For {bad:g}%, write {bad / 100:g}." if 1 < bad < 100 else ""
        raise ValueError(
            f"p must lie between 0 and 1, at least {RAREST:g} from either, got {bad:g}.{hint}"
        )
    return ps


def _require_room(surrogate: AbstractFunction, each: int) -> None:
    entries = len(surrogate.typical_draws()) * each * surrogate.outputs
    require_memory(32 * entries, "This result", "Ask for some outputs with posterior[outputs].")


def _outside_the_runs(runs: Runs, values: np.ndarray) -> np.ndarray:
    return (values > np.nanmax(runs.y, axis=0)) | (values < np.nanmin(runs.y, axis=0))
