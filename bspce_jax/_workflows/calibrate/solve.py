"""From measurements to draws of the inputs."""

from typing import NamedTuple

import numpy as np

from ..._functions.base import Surrogate
from ..._inputs.mixture import GaussianMixture, log_density
from ..._inputs.runs import Runs
from .chains import run_chains
from .errors import Errors, errors_near, likeness_of
from .measurements import Measurements
from .swarm import carried
from .target import Knowns, Readout, Target, forward_of

_SWARM = 1024
_OTHER_UNITS = 10
"""Neighbouring outputs whose sizes differ by more than this factor are different quantities."""


class Solution(NamedTuple):
    """Arrays start with (chain, draw)."""

    x: np.ndarray
    points: np.ndarray
    diverging: np.ndarray
    noise_unit: np.ndarray
    """The noise of each measurement is this times `target.knowns.noise(points)`."""
    target: Target


def solve(
    surrogate: Surrogate,
    runs: Runs,
    residuals: np.ndarray,
    measurements: Measurements,
    known: np.ndarray,
    *,
    curve: bool,
    seed: int,
) -> Solution:
    """`residuals` are the surrogate's (runs, outputs) errors, and `known` the fixed inputs."""
    law, forward, rng = surrogate.joint, forward_of(surrogate), np.random.default_rng(seed)
    given = measurements.noise
    noise_unit = _natural_unit(runs, measurements, curve) if given is None else given
    unit = noise_unit / np.sqrt(measurements.counts)
    knowns, prior = _unknowns(surrogate, known, learned=given is None)
    likeness, way = likeness_of(measurements.of(residuals)), measurements.way
    readout = Readout(measurements.left, measurements.right, np.stack([1 - way, way]) / unit)

    def target_near(points: np.ndarray) -> Target:
        x = knowns.inputs(law, points)
        errors: Errors = errors_near(surrogate, x, measurements, unit, likeness)
        scatter = float((measurements.scatter / noise_unit**2).sum())
        freedom = float((measurements.counts - 1).sum())
        observed = measurements.mean / unit
        target = Target(prior.arrays, knowns, readout, observed, errors, scatter, freedom)
        # The mean of a few draws is a little off that of all. Near the answer the gap is known.
        some = slice(None, None, len(points) // 32)
        gap = readout(surrogate.mean_at(x[some])) - forward(target, points[some])[0]
        return target._replace(observed=observed - gap.mean(axis=0))

    def between(start: Target | None, end: Target, points: np.ndarray) -> np.ndarray:
        def densities(points: np.ndarray) -> np.ndarray:
            predicted = forward(end, points)
            first = (
                start.log_density(points, predicted) if start else log_density(end.prior, points)
            )
            return np.stack([first, end.log_density(points, predicted)])

        return carried(points, densities, rng)

    # The surrogate's errors are first averaged over the prior, and then over the swarm found so.
    swarm = prior.points(rng.random((_SWARM, len(knowns.learned))))
    rough = target_near(swarm)
    swarm = between(None, rough, swarm)
    target = target_near(swarm)
    points, diverging = run_chains(forward, target, between(rough, target, swarm), rng)
    return Solution(knowns.inputs(law, points), points, diverging, noise_unit, target)


def _unknowns(
    surrogate: Surrogate, known: np.ndarray, learned: bool
) -> tuple[Knowns, GaussianMixture]:
    """How points stand for inputs, and their prior given the fixed inputs."""
    law, fixed = surrogate.joint, np.isfinite(known)
    scores = np.where(fixed, law.inputs.scores_of(np.nan_to_num(known)), 0)
    prior, count = law.scores.given(fixed, scores[fixed]), np.count_nonzero(~fixed)
    selector = np.vstack([np.eye(len(known))[~fixed], np.zeros((int(learned), len(known)))])
    roots = np.tile(np.eye(len(selector)), (len(prior.weights), 1, 1))
    roots[:, :count, :count] = prior.roots
    prior = GaussianMixture(prior.weights, np.pad(prior.means, [(0, 0), (0, int(learned))]), roots)
    return Knowns(known, scores, selector, 1 - selector.sum(axis=1)), prior


def _natural_unit(runs: Runs, measurements: Measurements, curve: bool) -> np.ndarray:
    """The scale of a learned noise: one for a field, and each output's own for mixed units."""
    values = measurements.of(runs.y)
    spread, size = np.nanstd(values, axis=0), np.nanmax(np.abs(values), axis=0)
    steps = np.abs(np.diff(np.log(size[size > 0])))
    if curve or len(steps) == 0 or np.quantile(steps, 0.9) < np.log(_OTHER_UNITS):
        spread = np.full(len(spread), np.sqrt(np.mean(spread**2)))
    elif measurements.counts.min() >= 3 and measurements.scatter.min() > 0:
        own = np.sqrt(measurements.scatter / (measurements.counts - 1))
        spread = own * (np.median(spread / own) or 1.0)
    return np.where(spread > 0, spread, np.where(size > 0, size, 1.0))
