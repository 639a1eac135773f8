"""From a few columns of numbers to a whole field."""

import math
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._common.kinds import stored
from .warping import Power, Warping

_CACHED_ENTRIES = 2**16


@stored("decoder")
@dataclass(frozen=True, eq=False)
class Decoder:
    """`mean + scores @ shapes`, read through a warp and a transform of the values if there are any.

    The columns are the warp's landmarks and then the scores.

    Attributes:
        kept: How many scores are emulated. The other shapes are what those leave out of a run,
            and their scores count as standard normal noise.
        scatter: The standard deviation of what even they leave out, at each output.
    """

    mean: np.ndarray
    shapes: np.ndarray
    kept: int
    scatter: np.ndarray
    warping: Warping | None = None
    scale: Power | None = None

    @property
    def landmarks(self) -> int:
        return 0 if self.warping is None else len(self.warping.powers)

    @property
    def width(self) -> int:
        """How many columns are emulated."""
        return self.landmarks + self.kept

    @property
    def linear(self) -> bool:
        return self.warping is None and self.scale is None

    def __call__(self, columns: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """From (..., columns) to (..., outputs). Scores that are not given count as 0."""
        rows = columns.reshape(math.prod(columns.shape[:-1]), columns.shape[-1])
        scores = rows[:, self.landmarks :]
        shapes = self.shapes[: scores.shape[1]]
        if self.warping is None:
            values = scores @ shapes[:, outputs]
            values += self.mean[outputs]
        else:
            values = self._warped(self.warping, rows, np.vstack([self.mean, shapes]), outputs)
        values = values if self.scale is None else self.scale.back(values)
        return values.reshape(*columns.shape[:-1], len(outputs))

    def _warped(
        self, warping: Warping, rows: np.ndarray, shapes: np.ndarray, outputs: np.ndarray
    ) -> np.ndarray:
        positions, length = warping.positions(rows), len(self.mean)
        scores = np.hstack([np.ones((len(rows), 1)), rows[:, self.landmarks :]])
        values, few = np.empty((len(rows), len(outputs))), 30 * len(outputs) < length
        size = max(1, _CACHED_ENTRIES // (len(outputs) * len(shapes) if few else length))
        for part in (slice(first, first + size) for first in range(0, len(rows), size)):
            index = warping.shares(positions[part], outputs).clip(0, 1 - 1e-15)
            index *= length - 1
            cell = index.astype(int)
            index -= cell
            if few:
                left, right = (
                    np.einsum("krl,rk->rl", shapes.take(at, axis=1, mode="clip"), scores[part])
                    for at in (cell, cell + 1)
                )
            else:
                table = (scores[part] @ shapes).ravel()
                cell += length * np.arange(len(cell))[:, None]
                left, right = table.take(cell, mode="clip"), table[1:].take(cell, mode="clip")
            values[part] = left + index * (right - left)
        return values

    def traced(self, columns: Any) -> jax.Array:
        """The same in JAX, for all outputs."""
        mean, shapes = (
            jnp.asarray(a, columns.dtype) for a in (self.mean, self.shapes[: self.kept])
        )
        values = mean + jnp.matmul(columns[..., self.landmarks :], shapes, precision="highest")
        if self.warping is not None:
            shares = self.warping.traced_shares(self.warping.positions(columns, jnp))
            index = jnp.clip(shares, 0, 1) * (len(mean) - 1)
            cell = jnp.minimum(index.astype(jnp.int32), len(mean) - 2)
            left, right = (jnp.take_along_axis(values, at, axis=-1) for at in (cell, cell + 1))
            values = left + (index - cell.astype(index.dtype)) * (right - left)
        return values if self.scale is None else self.scale.back(values, jnp)
