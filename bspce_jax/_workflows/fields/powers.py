"""The power of a landmark's position that is easiest to predict beyond the runs."""

import numpy as np

from ..._functions.warping import Power
from .regression import Kriging

_EXPONENTS = (0.0, -1.0, -2.0, 2.0)


def best_power(x: np.ndarray, positions: np.ndarray, origins: list[float]) -> Power:
    """The transform that best predicts the runs at either end of each input from the rest.

    It is a power of the distance from one of the `origins`. Leaving out single runs could not
    choose it: on a tensor grid the others pin each run down under any power, and the powers
    differ where the design has never been.
    """
    plain, folds = Power(float(positions.mean()) - 1, 1.0, 1.0), _ends(x)
    if not origins or not folds:
        return plain

    def error(power: Power) -> float:
        model = Kriging.fit(x, power.forward(positions), trending=True)
        misses = [power.back(model.at(x[out], ~out)) - positions[out] for out in folds]
        return float(np.mean(np.concatenate(misses) ** 2))

    # A transform has to earn its place.
    errors = {plain: 0.7 * error(plain)}
    for origin in origins:
        unit = float(np.median(positions - origin)) or 1.0
        least, most = np.quantile((positions - origin) / unit, [0, 1])
        if plain.least < least and 1.1 * least < most < plain.most:
            powers = [Power(origin, unit, exponent) for exponent in _EXPONENTS]
            errors |= {power: error(power) for power in powers}
    if (best := min(errors, key=errors.__getitem__)) != plain:
        powers = [best._replace(exponent=best.exponent + step) for step in (-0.5, 0.5)]
        errors |= {power: error(power) for power in powers}
    return min(errors, key=errors.__getitem__)


def _ends(x: np.ndarray) -> list[np.ndarray]:
    """For each input, the runs in its lowest fifth or at its lowest level, and the highest."""
    folds = [side <= np.quantile(side, 0.2, method="lower") for side in np.hstack([x, -x]).T]
    return [fold for fold in folds if fold.mean() < 0.45]
