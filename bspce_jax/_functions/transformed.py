"""Another surrogate, brought back to the units of y and kept within bounds."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

import jax.numpy as jnp
import numpy as np

from .._common.kinds import stored
from .._inputs.law import Inputs
from .base import TYPICAL_DRAWS, Surrogate, Traced
from .links import Link

Bounds = tuple[float | None, float | None]


def restored(t: Any, link: Link | None, bounds: Bounds, xp: ModuleType = np) -> Any:
    """Transformed values in the units of y."""
    y = t if link is None else link.inverse(t, xp)
    return y if bounds == (None, None) else xp.clip(y, *bounds)


@stored("transformed")
@dataclass(frozen=True, eq=False)
class Transformed(Surrogate):
    """The same `link` and `bounds` apply to every output. Noise is added before either."""

    latent: Surrogate
    link: Link | None = None
    bounds: Bounds = (None, None)

    @property
    def inputs(self) -> Inputs:
        return self.latent.inputs

    @property
    def outputs(self) -> int:
        return self.latent.outputs

    @property
    def shape(self) -> tuple[int, int]:
        return self.latent.shape

    @property
    def together(self) -> int:
        return self.latent.together

    @property
    def constant(self) -> np.ndarray:
        return self.latent.constant

    @property
    def failed(self) -> np.ndarray:
        return self.latent.failed

    def points(self, unit: np.ndarray) -> np.ndarray:
        return self.latent.points(unit)

    def typical_draws(self, most: int = TYPICAL_DRAWS) -> np.ndarray:
        return self.latent.typical_draws(most)

    def sketch(self) -> tuple[np.ndarray, np.ndarray] | None:
        return self.latent.sketch()

    def evaluate(self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return restored(self.latent.evaluate(x, draws, outputs), self.link, self.bounds)

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        return restored(self.latent.observe(x, draws, outputs, normal), self.link, self.bounds)

    @property
    def _unchanged(self) -> bool:
        return self.link is None and self.bounds == (None, None)

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        if self._unchanged:
            return self.latent.mean_at(x)
        # An average of values at a bound can round to beyond it.
        return restored(super().mean_at(x), None, self.bounds)

    def traced(self, draws: np.ndarray) -> Traced:
        function = self.latent.traced(draws)
        return lambda x: restored(function(x), self.link, self.bounds, jnp)

    def traced_mean(self) -> Traced:
        if self._unchanged:
            return self.latent.traced_mean()
        function = super().traced_mean()
        return lambda x: restored(function(x), None, self.bounds, jnp)
