"""Predictions, in blocks of points, so that all draws of all points are never held."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._common.arrays import norm
from .._functions.base import AbstractFunction
from .._inputs.points import read_points, warn_if_far
from .._inputs.runs import Runs
from .._runtime.machine import require_memory
from .estimate import Estimate, quantiles_of
from .outputs import gather, spread_of

_DRAW_ENTRIES = 2**19


def predict(surrogate: AbstractFunction, runs: Runs, x: Any, level: float, noise: bool) -> Estimate:
    points = read_points(surrogate.inputs, x, outside="warn")
    warn_if_far(surrogate.inputs, points, runs.x)
    everyone, groups = np.arange(surrogate.size), surrogate.groups()

    def require_room(per_prediction: int) -> None:
        require_memory(
            16 * per_prediction * len(points) * surrogate.outputs,
            "These predictions",
            "Pass x in parts, or ask for some outputs with posterior[outputs].",
        )

    def in_blocks(function: Callable[..., np.ndarray], axis: int) -> np.ndarray:
        """`function(points, outputs)`, joined along the points' `axis` and the next one."""

        def of_group(outputs: np.ndarray) -> np.ndarray:
            size = max(1, _DRAW_ENTRIES // (surrogate.size * len(outputs)))
            blocks = (points[first : first + size] for first in range(0, len(points), size))
            return np.concatenate([function(block, outputs) for block in blocks], axis)

        return gather(of_group, groups, axis + 1, runs.shape)

    def quantiles(probabilities: np.ndarray) -> np.ndarray:
        # The same evenly spread normal scores at every point: an interval then does not depend on
        # which other points were asked for, and the noise adds little Monte Carlo error.
        scores = np.random.default_rng(0).permutation(ndtri((everyone + 0.5) / len(everyone)))

        def ends(block: np.ndarray, outputs: np.ndarray) -> np.ndarray:
            values = _values(surrogate, block, outputs, scores[:, None, None] if noise else None)
            return quantiles_of(np.require(values.T, requirements=["C", "W"]), probabilities).mT

        return in_blocks(ends, 1)

    def std(block: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        spread = spread_of(surrogate.evaluate(block, everyone, outputs))
        return np.hypot(spread, noise_at(surrogate, block, everyone, outputs)) if noise else spread

    def draws(outputs: np.ndarray) -> np.ndarray:
        shape = (surrogate.size, len(points))
        streams = (np.random.default_rng([output, 0]) for output in outputs)
        normal = np.dstack([one.standard_normal(shape) for one in streams]) if noise else None
        values = _values(surrogate, points, outputs, normal)
        return values.reshape(*surrogate.shape, *values.shape[1:])

    def all_draws() -> np.ndarray:
        require_room(surrogate.size)
        return gather(draws, groups, 3, runs.shape)

    require_room(3)
    return Estimate(
        level,
        value=lambda: runs.shaped(surrogate.mean_at(points), 1),
        quantiles=quantiles,
        draws=all_draws,
        std=lambda: in_blocks(std, 0),
    )


def _values(
    surrogate: AbstractFunction, x: np.ndarray, outputs: np.ndarray, normal: np.ndarray | None
) -> np.ndarray:
    everyone = np.arange(surrogate.size)
    if normal is None:
        return surrogate.evaluate(x, everyone, outputs)
    return surrogate.observe(x, everyone, outputs, normal)


def noise_at(
    surrogate: AbstractFunction, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray
) -> np.ndarray:
    """The (points, outputs) root mean square of the noise, which may differ between points."""
    above, below = (surrogate.observe(x, draws, outputs, np.array(sign)) for sign in (1.0, -1.0))
    return norm(np.moveaxis(above - below, 0, -1)) / (2 * np.sqrt(len(draws)))
