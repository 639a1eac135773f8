"""From measurements to draws of the inputs."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._functions.base import AbstractFunction
from ..._inputs.mixture import GaussianMixture, log_density
from ..._inputs.runs import Runs
from ..._runtime.blas import single_threaded_blas
from ..._runtime.tiles import in_blocks
from .chains import run_chains
from .density import InverseProblem, Knowns, Readout, forward_models
from .errors import errors_near, likeness_of
from .measurements import Measurements
from .smc import carried

_PARTICLES = 1024
"""A solution with 2% of the weight still gets 20."""
_GAP_POINTS, _BLOCK_ENTRIES = 32, 2**20
"""These bound the time that all draws take, and the memory that a map's particles take."""
_OTHER_UNITS = 10
"""Neighbouring outputs whose sizes differ by more than this factor are different quantities."""


class Solution(NamedTuple):
    """Arrays start with (chain, draw)."""

    x: np.ndarray
    points: np.ndarray
    diverging: np.ndarray
    noise_unit: np.ndarray
    """The noise of each measurement is this times `problem.knowns.noise(points)`."""
    problem: InverseProblem
    predicted: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@single_threaded_blas()
def solve(
    surrogate: AbstractFunction,
    runs: Runs,
    residuals: np.ndarray,
    measurements: Measurements,
    known: np.ndarray,
    *,
    curve: bool,
    seed: int,
) -> Solution:
    """`residuals` are the surrogate's (runs, outputs) errors, and `known` the fixed inputs."""
    law, rng, given = surrogate.joint, np.random.default_rng(seed), measurements.noise
    noise_unit = _natural_unit(runs, measurements, curve) if given is None else given
    unit, way = noise_unit / np.sqrt(measurements.counts), measurements.way
    readout = Readout(measurements.left, measurements.right, np.stack([1 - way, way]) / unit)
    knowns, prior = _unknowns(surrogate, known, learned=given is None)
    on_host, model = forward_models(surrogate, len(knowns.learned))
    likeness = likeness_of(measurements.of(residuals))
    repeats = (measurements.scatter / noise_unit**2).sum(), (measurements.counts - 1.0).sum()
    forward = partial(on_host.predicted, knowns, readout)

    def problem_near(points: np.ndarray) -> InverseProblem:
        x, some = knowns.inputs(law, points), slice(None, None, len(points) // _GAP_POINTS)
        errors = errors_near(surrogate, x, measurements, unit, likeness)
        # The mean of a few draws is a little off that of all. Near the answer the gap is known.
        gap = readout(surrogate.mean_at(x[some])) - forward(points[some])[0]
        observed = measurements.mean / unit - gap.mean(axis=0)
        return InverseProblem(prior.arrays, knowns, readout, observed, errors, *repeats)

    def between(start: InverseProblem | None, end: InverseProblem, points: Any) -> np.ndarray:
        def densities(points: np.ndarray) -> np.ndarray:
            found = forward(points)
            first = start.log_density(points, found) if start else log_density(end.prior, points)
            return np.stack([first, end.log_density(points, found)])

        size = _BLOCK_ENTRIES // surrogate.outputs
        return carried(points, partial(in_blocks, densities, size, axis=1), rng)

    # The surrogate's errors are first averaged over the prior, then over the particles found so.
    particles = prior.points(rng.random((_PARTICLES, model.size)))
    rough = problem_near(particles)
    particles = between(None, rough, particles)
    problem = problem_near(particles)
    points, diverging = run_chains(model, problem, between(rough, problem, particles), rng)
    return Solution(knowns.inputs(law, points), points, diverging, noise_unit, problem, forward)


def _unknowns(
    surrogate: AbstractFunction, known: np.ndarray, learned: bool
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
