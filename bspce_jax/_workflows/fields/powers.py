"""The power of a landmark's position that is easiest to predict beyond the runs."""

import numpy as np

from ..._functions.warping import BoundedPower
from .kriging import Kriging

_EXPONENTS = (0.0, -1.0, -2.0, 2.0)
_HALF_STEPS = (-0.5, 0.5)  # Tried around the best of those only, since each costs a regression.
_GAIN = 0.7  # A power must cut the squared error to this share, or the best of many wins by luck.
_LEAST_RANGE = 1.1  # Over a smaller ratio of distances every power is a straight line.
_END, _LARGEST_END = 0.2, 0.45
"""The share of the runs at one end of an input. With ties it may grow, but must leave a trend."""


def best_power(x: np.ndarray, positions: np.ndarray, origins: list[float]) -> BoundedPower:
    """The transform that best predicts the runs at either end of each input from the rest.

    It is a power of the distance from one of the `origins`. Leaving out single runs could not
    choose it: on a tensor grid the others pin each run down under any power, and the powers
    differ where the design has never been.
    """
    plain, folds = BoundedPower(float(positions.mean()) - 1, 1.0, 1.0), _ends(x)
    if not origins or not folds:
        return plain

    def error(power: BoundedPower) -> float:
        model = Kriging.fit(x, power.forward(positions), trending=True)
        residuals = [power.back(model.at(x[out], ~out)) - positions[out] for out in folds]
        return float(np.mean(np.concatenate(residuals) ** 2))

    errors = {plain: _GAIN * error(plain)}
    for origin in origins:
        unit = float(np.median(positions - origin)) or 1.0
        least, most = np.quantile((positions - origin) / unit, [0, 1])
        if plain.least < least and _LEAST_RANGE * least < most < plain.most:
            powers = [BoundedPower(origin, unit, exponent) for exponent in _EXPONENTS]
            errors |= {power: error(power) for power in powers}
    if (best := min(errors, key=errors.__getitem__)) != plain:
        powers = [best._replace(exponent=best.exponent + step) for step in _HALF_STEPS]
        errors |= {power: error(power) for power in powers}
    return min(errors, key=errors.__getitem__)


def _ends(x: np.ndarray) -> list[np.ndarray]:
    """For each input, the runs in its lowest fifth or at its lowest level, and the highest."""
    folds = [side <= np.quantile(side, _END, method="lower") for side in np.hstack([x, -x]).T]
    return [fold for fold in folds if fold.mean() < _LARGEST_END]
