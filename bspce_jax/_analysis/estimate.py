"""A quantity with its posterior uncertainty."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._common.arguments import real


class Estimate:
    """A posterior mean with a central interval. Each part is computed when first asked for.

    Attributes:
        value: The posterior mean.
        lower, upper: The ends of the central interval that holds `level` of the probability.
        std: The posterior standard deviation.
        draws: The draws, shaped `(chain, draw, *value.shape)`.

    >>> basis = bp.Basis([bp.Uniform(0, 1)], degree=1)
    >>> print(bp.least_squares(basis, [0, 1], [2, 4]).mean().value.round(6))
    3.0
    """

    def __init__(
        self,
        level: float,
        *,
        value: Callable[[], np.ndarray],
        quantiles: Callable[[np.ndarray], np.ndarray],
        draws: Callable[[], np.ndarray],
        std: Callable[[], np.ndarray] | None = None,
    ) -> None:
        self.level = checked_level(level)
        self._value, self._quantiles, self._draws = value, quantiles, draws
        self._std = std

    @cached_property
    def value(self) -> np.ndarray:
        return self._value()

    @cached_property
    def _interval(self) -> np.ndarray:
        return self._quantiles(np.array([1 - self.level, 1 + self.level]) / 2)

    @property
    def lower(self) -> np.ndarray:
        return self._interval[0]

    @property
    def upper(self) -> np.ndarray:
        return self._interval[1]

    @cached_property
    def std(self) -> np.ndarray:
        return self.draws.std(axis=(0, 1)) if self._std is None else self._std()

    @cached_property
    def draws(self) -> np.ndarray:
        return self._draws()

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"Estimate(shape={self.value.shape}, value={np.array2string(self.value)})"
        return f"{self.value:.6g} [{self.lower:.6g}, {self.upper:.6g}]"


def checked_level(level: float) -> float:
    return real("level", level, above=0, below=1)


def quantiles_of(draws: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Quantiles along the last axis, which is sorted in place; NaN for a single draw."""
    count = draws.shape[-1]
    if count == 1:
        return np.full((len(probabilities), *draws.shape[:-1]), np.nan)
    # A vectorised sort is several times faster than the selection in `np.quantile`.
    draws.sort(axis=-1)
    below, fraction = np.divmod(probabilities * (count - 1), 1)
    low = draws[..., below.astype(int)]
    high = draws[..., np.minimum(below.astype(int) + 1, count - 1)]
    return np.moveaxis(low + fraction * (high - low), -1, 0)
