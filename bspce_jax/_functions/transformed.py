"""Another surrogate, brought back to the units of y and kept within bounds."""

from typing import Any

import equinox as eqx
import numpy as np

from .._common.namespace import namespace_of
from .base import AbstractDerived, AbstractFunction
from .links import Link

Bounds = tuple[float | None, float | None]


def restored(t: Any, link: Link | None, bounds: Bounds) -> Any:
    """Transformed values in the units of y."""
    y = t if link is None else link.inverse(t)
    return y if bounds == (None, None) else namespace_of(y).clip(y, *bounds)


class Transformed(AbstractDerived):
    """The same `link` and `bounds` apply to every output. Noise is added before either."""

    link: Link | None = eqx.field(static=True, default=None)
    bounds: Bounds = eqx.field(static=True, default=(None, None))

    def sketch(self) -> tuple[np.ndarray, np.ndarray] | None:
        return self.latent.sketch()

    def __call__(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        return restored(self.latent.evaluate(x, draws, outputs), self.link, self.bounds)

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        return restored(self.latent.observe(x, draws, outputs, normal), self.link, self.bounds)

    def averaged(self) -> AbstractFunction:
        if self.link is None and self.bounds == (None, None):
            return self.latent._mean
        # An average of values at a bound can round to beyond it.
        return Transformed(super().averaged(), None, self.bounds)
