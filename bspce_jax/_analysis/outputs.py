"""Results built a group of outputs at a time, so that all draws of all outputs are never held."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._common.arrays import norm
from .._runtime.machine import require_memory
from .._runtime.threads import in_parallel
from .estimate import Estimate, quantiles_of

ByOutputs = Callable[[np.ndarray], np.ndarray]
"""A function of the numbers of some outputs."""


def gather(
    function: ByOutputs, groups: Sequence[np.ndarray], axis: int, shape: tuple[int, ...]
) -> np.ndarray:
    """The arrays of all `groups`, joined along their `axis` of outputs, which takes `shape`."""
    first, outputs = np.moveaxis(in_parallel(function, groups[:1])[0], axis, 0), math.prod(shape)
    if len(groups) > 1:
        require_memory(
            8 * first[0].size * outputs,
            "This result",
            "Ask for some outputs with posterior[outputs].",
        )
    joined = np.empty((outputs, *first.shape[1:]))
    joined[groups[0]] = first

    def fill(group: np.ndarray) -> None:
        joined[group] = np.moveaxis(function(group), axis, 0)

    in_parallel(fill, groups[1:])
    joined = np.moveaxis(joined, 0, axis)
    return joined.reshape(joined.shape[:axis] + shape + joined.shape[axis + 1 :])[()]


def estimate_of(
    quantity: ByOutputs,
    groups: Sequence[np.ndarray],
    *,
    chains: int,
    shape: tuple[int, ...],
    level: float,
) -> Estimate:
    """The estimate of a `quantity` that gives (draws, outputs, ...) for a group of outputs."""

    def value(outputs: np.ndarray) -> np.ndarray:
        # Measured from one draw, so that equal draws give back their exact value.
        draws = quantity(outputs)
        return draws[0] + (draws - draws[0]).mean(axis=0)

    def quantiles(outputs: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        draws = np.array(np.moveaxis(quantity(outputs), 0, -1), order="C")
        return quantiles_of(draws, probabilities)

    def by_chain(outputs: np.ndarray) -> np.ndarray:
        draws = quantity(outputs)
        return draws.reshape(chains, -1, *draws.shape[1:])

    return Estimate(
        level,
        value=lambda: gather(value, groups, 0, shape),
        quantiles=lambda levels: gather(lambda n: quantiles(n, levels), groups, 1, shape),
        draws=lambda: gather(by_chain, groups, 2, shape),
        std=lambda: gather(lambda n: spread_of(quantity(n)), groups, 0, shape),
    )


def estimate_from(draws: np.ndarray, level: float) -> Estimate:
    """The estimate of (chain, draw, ...) draws that are at hand."""
    flat = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    chains, shape, groups = len(draws), draws.shape[2:], [np.arange(flat.shape[1])]
    return estimate_of(lambda _: flat, groups, chains=chains, shape=shape, level=level)


def spread_of(draws: np.ndarray) -> np.ndarray:
    """The standard deviation along the first axis, in whatever units."""
    return norm(np.moveaxis(draws - draws.mean(axis=0), 0, -1)) / math.sqrt(len(draws))
