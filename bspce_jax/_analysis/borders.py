"""Where an output may lie on either side of a threshold, so that a run there would tell most."""

import numpy as np
from scipy.special import softmax

from .._caveats.caveat import evenly
from .._functions.base import AbstractFunction
from .tails import Density, beyond, inputs_at, joined, plain_density

Borders = dict[int, np.ndarray]
"""Points along the border of each of some outputs, as dense as the inputs' law is there."""

_OUTPUTS = 12
_SEARCHED, _KEPT = 8192, 512
_DRAWS = 64
_NEAREST = 0.02
"""However sure the surrogate is, this share of the searched points counts as near the border."""


def borders_of(surrogate: AbstractFunction, thresholds: np.ndarray, seed: int) -> Borders:
    plain = plain_density(len(surrogate.inputs.names))
    outputs = evenly(np.flatnonzero(~surrogate.constant & ~surrogate.failed), 8 * _OUTPUTS)
    draws = surrogate.typical_draws(_DRAWS)
    densities: dict[int, Density] = {}
    if len(outputs):
        pilot = surrogate.evaluate(inputs_at(surrogate, plain.sample(128, 0)[0]), draws, outputs)
        signs = np.where(np.median(pilot, axis=(0, 1)) > thresholds[outputs], -1, 1)
        for places, density in beyond(surrogate, outputs, thresholds[outputs], signs):
            densities |= dict.fromkeys(outputs[places].tolist(), density)
    if not densities:
        raise ValueError(
            "No inputs take any output across the threshold, as far as the surrogate knows, so "
            "there is nothing to aim at. Check the threshold, or leave it out."
        )
    borders = {}
    for output in evenly(np.array(sorted(densities)), _OUTPUTS).tolist():
        # Runs should also be able to find a border that the surrogate only suspects.
        normal, weights = joined([densities[output]] * 3 + [plain]).sample(_SEARCHED, seed)
        x = inputs_at(surrogate, normal)
        values = surrogate.evaluate(x, draws, np.array([output]))[..., 0] - thresholds[output]
        distance = np.abs(np.median(values, axis=0))
        width = np.hypot(values.std(axis=0), np.quantile(distance, _NEAREST)) + 1e-300
        # Tails like Student's, since the draws know little of where they may be wrong.
        shares = softmax(np.log(weights / width) - 6 * np.log(np.hypot(2, distance / width)))
        picks = np.searchsorted(np.cumsum(shares)[:-1], (np.arange(_KEPT) + 0.5) / _KEPT)
        borders[output] = np.random.default_rng(0).permutation(x[picks])
    return borders


def with_borders(candidates: np.ndarray, borders: Borders, least: int) -> np.ndarray:
    """Points on the borders, and some of the usual candidates."""
    near = np.unique(np.vstack(list(borders.values())), axis=0)
    return np.vstack([evenly(near, len(candidates) // 2), candidates[: max(least, _KEPT)]])
