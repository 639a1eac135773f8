"""A monotone map from a curve's grid to the common axis on which its features stand still."""

from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from .._common.namespace import namespace_of
from .pytree import Pytree

SMALLEST_SLOPE = 0.02


class BoundedPower(NamedTuple):
    """The Box–Cox transform of the ratio `(value - origin) / unit`.

    Its inverse keeps that ratio between `least` and `most`, so that it never meets its pole.
    """

    origin: float
    unit: float
    exponent: float
    least: float = 0.05
    most: float = 20.0

    def forward(self, values: np.ndarray) -> np.ndarray:
        return self._of_ratio((values - self.origin) / self.unit)

    def _of_ratio(self, ratio: Any) -> Any:
        return (ratio**self.exponent - 1) / self.exponent if self.exponent else np.log(ratio)

    def back(self, values: Any) -> Any:
        xp = namespace_of(values)
        if self.exponent == 1:
            return self.origin + self.unit * (values + 1)
        values = xp.clip(values, *(float(self._of_ratio(end)) for end in (self.least, self.most)))
        if not self.exponent:
            return self.origin + self.unit * xp.exp(values)
        return self.origin + self.unit * (1 + self.exponent * values) ** (1 / self.exponent)


class Knots(Pytree):
    """The corners of a piecewise-linear warp. A few of them, the landmarks, move all the others.

    Attributes:
        common: Their places on the common axis, (K,).
        offset, loadings: A run has them at `offset + landmarks @ loadings`.
        lead: The knot of the first landmark, which pushes ahead any knot that it catches up with.
    """

    common: np.ndarray
    offset: np.ndarray
    loadings: np.ndarray
    lead: int = eqx.field(static=True, converter=int)

    def positions(self, landmarks: Any) -> Any:
        """From (..., landmarks) to increasing (..., knots)."""
        xp, common = namespace_of(landmarks), self.common
        free = self.offset - SMALLEST_SLOPE * common + landmarks @ self.loadings
        knots = [free[..., k] for k in range(len(common))]
        for k in range(self.lead + 1, len(knots)):
            knots[k] = xp.maximum(knots[k], knots[k - 1])
        for k in reversed(range(self.lead)):
            knots[k] = xp.minimum(knots[k], knots[k + 1])
        return xp.stack(knots, axis=-1) + SMALLEST_SLOPE * common


class Warping(Pytree):
    """Takes a run's landmarks to the place of each grid point in a table of the aligned curve.

    Attributes:
        name: The family of warps, in words.
        powers: The transform under which each landmark is emulated.
        places: The grid's points, in a window from 0 to 1.
        span: The ends of the common axis, which the table covers evenly.
    """

    name: str = eqx.field(static=True)
    knots: Knots
    powers: tuple[BoundedPower, ...] = eqx.field(static=True)
    places: np.ndarray
    span: tuple[float, float] = eqx.field(static=True)

    def positions(self, columns: Any) -> Any:
        landmarks = [power.back(columns[..., k]) for k, power in enumerate(self.powers)]
        return self.knots.positions(namespace_of(columns).stack(landmarks, axis=-1))

    def ramps(self, columns: Any) -> tuple[Any, Any, Any]:
        """Each row's warp as `offset + slopes @ maximum(place, starts)`, a share of the span.

        There is a ramp from each knot. Beyond the outer knots the warp goes on straight.
        """
        xp, (low, high), positions = namespace_of(columns), self.span, self.positions(columns)
        shares, starts = (self.knots.common - low) / (high - low), positions[:, :-1]
        slopes = xp.diff(xp.diff(shares) / xp.diff(positions), prepend=0.0)
        offset = shares[0] - (slopes * starts).sum(axis=1, keepdims=True)
        return offset, slopes, xp.where(np.arange(starts.shape[1]) == 0, -np.inf, starts)
