"""Points far out in the inputs' law, where an output passes a threshold that it seldom passes.

Subset simulation (Au and Beck 2001) walks a swarm of points out to that region. The swarm only
places a sampling density there. Answers come from importance sampling with that density, so they
are unbiased however well or badly the swarm has mixed.

All points here are standard normal numbers, which `inputs_at` turns into inputs.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from .._functions.base import AbstractFunction
from .._inputs.designs import unit_design

_SWARM = 1000
_KEPT = 0.1
_LEVELS = 11
"""Each level is ten times rarer than the last."""
_MOVES = 3
_CENTRES = 8
_DRAWS = 16
_PLAIN_SHARE = 1 / 16


class Density(NamedTuple):
    """A mixture of standard normal laws, each moved to a centre. The first is not moved."""

    centres: np.ndarray
    shares: np.ndarray

    def sample(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Evenly spread points, and the share of the inputs' law that each stands for."""
        unit = unit_design(count, self.centres.shape[1], method="sobol", seed=seed)
        if len(self.centres) == 1:
            return ndtri(unit), np.full(count, 1 / count)
        # A stretch of a Sobol sequence is evenly spread too.
        sizes = np.diff(np.round(np.cumsum(self.shares) * count).astype(int), prepend=0)
        normal = ndtri(unit) + np.repeat(self.centres, sizes, axis=0)
        ratios = normal @ self.centres.T - (self.centres**2).sum(axis=1) / 2
        return normal, np.exp(-logsumexp(ratios, b=sizes, axis=1))


def plain_density(inputs: int) -> Density:
    return Density(np.zeros((1, inputs)), np.ones(1))


def joined(densities: list[Density]) -> Density:
    """An even mixture, with a share of the plain law that keeps every weight bounded."""
    centres = np.vstack([density.centres for density in densities])
    shares = np.concatenate([density.shares for density in densities]) / len(densities)
    return Density(
        np.vstack([0 * centres[0], centres]), np.append(_PLAIN_SHARE, (1 - _PLAIN_SHARE) * shares)
    )


def inputs_at(surrogate: AbstractFunction, normal: np.ndarray) -> np.ndarray:
    return surrogate.points(ndtr(normal))


def beyond(
    surrogate: AbstractFunction, outputs: np.ndarray, thresholds: np.ndarray, signs: np.ndarray
) -> Iterator[tuple[np.ndarray, Density]]:
    """Sets of places in `outputs`, each with a density for where sign * (output - threshold) > 0.

    One swarm serves all outputs and some draws of each. It heads for the nearest threshold that
    it has not passed yet. Outputs that it cannot bring near theirs are left out.
    """
    draws, rng = surrogate.typical_draws(_DRAWS), np.random.default_rng(0)
    swarm = rng.standard_normal((_SWARM, len(surrogate.inputs.names)))

    def excess(normal: np.ndarray, places: np.ndarray) -> np.ndarray:
        values = surrogate.evaluate(inputs_at(surrogate, normal), draws, outputs[places])
        return signs[places] * (values - thresholds[places])

    places = np.arange(len(outputs))
    found = excess(swarm, places)
    # Measured by the way that is left, all thresholds are equally far at the start.
    scale = np.maximum(np.abs(np.median(found, axis=(0, 1))), found.std(axis=(0, 1))) + 1e-300
    waiting = np.ones((len(draws), len(outputs)), bool)
    levels: list[Density] = []
    passed_at = np.full(waiting.shape, -1)

    def margins(found: np.ndarray) -> np.ndarray:
        return np.where(waiting[:, None, places], found / scale[places], -np.inf).max(axis=(0, 2))

    for _ in range(_LEVELS):
        passing = (found > 0) & waiting[:, None, places]
        counts = passing.sum(axis=1)
        if passing.any(axis=(0, 2)).mean() >= _KEPT:
            passed = counts >= min(counts.max() / 4, _KEPT * _SWARM / 4)
            levels.append(_around(swarm[(passing & passed[:, None]).any(axis=(0, 2))], rng))
            passed_at[:, places] = np.where(passed, len(levels) - 1, passed_at[:, places])
            waiting = passed_at < 0
            found, places = found[..., (left := waiting[:, places].any(axis=0))], places[left]
            if len(places) == 0:
                break
        swarm = _advanced(swarm, margins(found), lambda z: margins(excess(z, places)), rng)  # noqa: B023
        found = excess(swarm, places)
    last = passed_at.max(axis=0)
    for level in np.unique(last[last >= 0]):
        members = np.flatnonzero(last == level)
        used = np.unique(passed_at[:, members])
        yield members, joined([levels[one] for one in used[used >= 0]])


def towards(surrogate: AbstractFunction, output: int, sign: int, probability: float) -> Density:
    """A density for where sign * output is among its highest `probability`."""
    draws, rng = surrogate.typical_draws(_DRAWS), np.random.default_rng(0)
    swarm = rng.standard_normal((_SWARM, len(surrogate.inputs.names)))

    def height(normal: np.ndarray) -> np.ndarray:
        values = sign * surrogate.evaluate(inputs_at(surrogate, normal), draws, np.array([output]))
        return values.mean(axis=(0, 2)) + values.std(axis=(0, 2))

    levels = []
    for _ in range(max(1, round(np.log(probability) / np.log(_KEPT)))):
        swarm = _advanced(swarm, height(swarm), height, rng, ceiling=np.inf)
        levels.append(swarm)
    return joined([_around(level, rng) for level in levels[-2:]])


def _advanced(
    swarm: np.ndarray,
    heights: np.ndarray,
    height: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
    ceiling: float = 0.0,
) -> np.ndarray:
    """The highest tenth of a swarm, multiplied and spread over the region that is as high."""
    heights = np.nan_to_num(heights, nan=-np.inf)
    level = min(np.sort(heights)[-int(_KEPT * len(swarm))], ceiling)
    # On a plateau, the few points above it are the ones that show the way.
    above = heights > level if (heights > level).any() else heights >= level
    swarm, step = swarm[np.resize(np.flatnonzero(above), len(swarm))], 0.5
    for _ in range(_MOVES):
        # This move leaves the standard normal law as it is, in any number of dimensions.
        moved = np.sqrt(1 - step**2) * swarm + step * rng.standard_normal(swarm.shape)
        accepted = height(moved) >= heights[above].min()
        swarm = np.where(accepted[:, None], moved, swarm)
        step = min(1.0, step * np.exp(2 * (accepted.mean() - 0.35)))
    return swarm


def _around(points: np.ndarray, rng: np.random.Generator) -> Density:
    """Centres for the separate regions that points may lie in, with a fair share for small ones."""
    from scipy.cluster.vq import kmeans2

    count = min(_CENTRES, max(1, len(np.unique(points, axis=0)) // 8))
    with warnings.catch_warnings(action="ignore"):  # of clusters that end up empty
        centres, labels = kmeans2(points, count, minit="++", rng=rng)
    shares = np.sqrt(np.bincount(labels, minlength=count))
    return Density(centres, shares / shares.sum())
