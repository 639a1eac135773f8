"""From a few columns of numbers to a whole field."""

import math
from typing import Any

import equinox as eqx
import numpy as np

from .._common.namespace import namespace_of
from .._runtime.tiles import in_blocks
from .pytree import Pytree
from .warping import BoundedPower, Warping

_CACHED_ENTRIES = 2**16
_SPARSE = 30
"""If a table has this many entries for each output, it is cheaper to build only those in use."""


class Decoder(Pytree):
    """`mean + scores @ shapes`, read through a warp and a transform of the values if there are any.

    The columns are the warp's landmarks and then the scores.

    Attributes:
        kept: How many scores are emulated. The other shapes are what those leave out of a run,
            and their scores count as standard normal noise.
        noise_std: The standard deviation of what even they leave out, at each output.
    """

    mean: np.ndarray
    shapes: np.ndarray
    kept: int = eqx.field(static=True, converter=int)
    noise_std: np.ndarray
    warping: Warping | None = None
    scale: BoundedPower | None = eqx.field(static=True, default=None)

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

    def __call__(self, columns: Any, outputs: np.ndarray) -> Any:
        """From (..., columns) to (..., outputs). Scores that are not given count as 0."""
        rows = columns.reshape(math.prod(columns.shape[:-1]), columns.shape[-1])
        scores = rows[:, self.landmarks :]
        shapes = self.shapes[: scores.shape[1]]
        if self.warping is None:
            values = scores @ shapes[:, outputs]
            values += self.mean[outputs]
        else:
            values = self._warped(self.warping, rows, shapes, outputs)
        values = values if self.scale is None else self.scale.back(values)
        return values.reshape(*columns.shape[:-1], len(outputs))

    def _warped(self, warping: Warping, rows: Any, shapes: Any, outputs: np.ndarray) -> Any:
        xp, length = namespace_of(rows), len(self.mean)
        shapes, few = xp.vstack([self.mean, shapes]), _SPARSE * len(outputs) < length
        places = warping.places[outputs]

        def block(offset: Any, slopes: Any, starts: Any, scores: Any) -> Any:
            index = xp.einsum("rk,rkl->rl", slopes, xp.maximum(places, starts[..., None]))
            index += offset
            index = index.clip(0, 1)
            index *= length - 1
            cell = xp.minimum(index.astype(int), length - 2)
            index -= cell
            if few:
                left, right = (
                    xp.einsum("krl,rk->rl", shapes.take(at, axis=1, mode="clip"), scores)
                    for at in (cell, cell + 1)
                )
            else:
                table = (scores @ shapes).ravel()
                cell += length * xp.arange(cell.shape[0])[:, None]
                left, right = table.take(cell, mode="clip"), table[1:].take(cell, mode="clip")
            right -= left
            right *= index
            return left + right

        scores = xp.hstack([xp.ones_like(rows[:, :1]), rows[:, self.landmarks :]])
        size = _CACHED_ENTRIES // (len(outputs) * len(shapes) if few else length)
        return in_blocks(block, size, *warping.ramps(rows), scores)
