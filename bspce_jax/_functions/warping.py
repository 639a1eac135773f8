"""A monotone map from a curve's grid to the common axis on which its features stand still."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from .._common.kinds import stored

SMALLEST_SLOPE = 0.02


@stored("bounded-power")
class Power(NamedTuple):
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

    def back(self, values: Any, xp: Any = np) -> Any:
        if self.exponent == 1:
            return self.origin + self.unit * (values + 1)
        values = xp.clip(values, *(float(self._of_ratio(end)) for end in (self.least, self.most)))
        if not self.exponent:
            return self.origin + self.unit * xp.exp(values)
        return self.origin + self.unit * (1 + self.exponent * values) ** (1 / self.exponent)


@stored("knots")
@dataclass(frozen=True, eq=False)
class Knots:
    """The corners of a piecewise-linear warp. A few of them, the landmarks, move all the others.

    Attributes:
        common: Their places on the common axis, (K,).
        offset, loadings: A run has them at `offset + landmarks @ loadings`.
        lead: The knot of the first landmark, which pushes ahead any knot that it catches up with.
    """

    common: np.ndarray
    offset: np.ndarray
    loadings: np.ndarray
    lead: int

    def positions(self, landmarks: Any, xp: Any = np) -> Any:
        """From (..., landmarks) to increasing (..., knots)."""
        common, offset, loadings = (
            xp.asarray(part, landmarks.dtype) for part in (self.common, self.offset, self.loadings)
        )
        free = offset - SMALLEST_SLOPE * common + (landmarks[..., None] * loadings).sum(axis=-2)
        knots = [free[..., k] for k in range(len(common))]
        for k in range(self.lead + 1, len(knots)):
            knots[k] = xp.maximum(knots[k], knots[k - 1])
        for k in reversed(range(self.lead)):
            knots[k] = xp.minimum(knots[k], knots[k + 1])
        return xp.stack(knots, axis=-1) + SMALLEST_SLOPE * common


@stored("warping")
@dataclass(frozen=True, eq=False)
class Warping:
    """Takes a run's landmarks to the place of each grid point in a table of the aligned curve.

    Attributes:
        name: The family of warps, in words.
        powers: The transform under which each landmark is emulated.
        places: The grid's points, in a window from 0 to 1.
        span: The ends of the common axis, which the table covers evenly.
    """

    name: str
    knots: Knots
    powers: tuple[Power, ...]
    places: np.ndarray
    span: tuple[float, float]

    def positions(self, columns: Any, xp: Any = np) -> Any:
        landmarks = [power.back(columns[..., k], xp) for k, power in enumerate(self.powers)]
        return self.knots.positions(xp.stack(landmarks, axis=-1), xp)

    def _shares(self) -> np.ndarray:
        return (self.knots.common - self.span[0]) / (self.span[1] - self.span[0])

    def shares(self, positions: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """How far along the common axis these grid points lie, for (rows, knots) positions."""
        shares, reach = self._shares(), np.nanmax(np.abs(positions), initial=0) + 2
        # Each warp goes on straight to two far knots. Laid end to end, all rows are one np.interp.
        slopes = np.diff(shares)[[0, -1]] / np.diff(positions)[:, [0, -1]]
        ends = np.broadcast_to([-reach, reach], slopes.shape)
        beyond = shares[[0, -1]] + slopes * (ends - positions[:, [0, -1]])
        source = np.hstack([ends[:, :1], positions, ends[:, 1:]])
        target = np.hstack([beyond[:, :1], np.broadcast_to(shares, positions.shape), beyond[:, 1:]])
        apart = 3 * reach * np.arange(len(positions))[:, None]
        return np.interp(self.places[outputs] + apart, (source + apart).ravel(), target.ravel())

    def traced_shares(self, positions: Any) -> Any:
        """The same for all grid points, in JAX."""
        shares, places = (jnp.asarray(a, positions.dtype) for a in (self._shares(), self.places))
        slopes = jnp.diff(shares) / jnp.diff(positions)
        found = shares[0] + slopes[..., :1] * (places - positions[..., :1])
        for k in range(1, len(shares) - 1):
            here = shares[k] + slopes[..., k, None] * (places - positions[..., k, None])
            found = jnp.where(places > positions[..., k, None], here, found)
        return found
