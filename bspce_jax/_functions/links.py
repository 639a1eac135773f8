"""Transforms of an output, with inverses that stay finite."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from .._common.namespace import namespace_of


class BoxCox(NamedTuple):
    """The Box–Cox transform of w = (y − origin) / unit, where a negative unit mirrors y.

    The inverse is exact until w reaches the `ceiling`, and then levels off at twice that. So
    neither an exponential tail nor the pole of a negative power can swamp a moment.
    """

    power: float
    origin: float
    unit: float
    ceiling: float

    def _of(self, w: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.expm1(self.power * np.log(w)) / self.power if self.power else np.log(w)

    def forward(self, y: np.ndarray) -> np.ndarray:
        return self._of((y - self.origin) / self.unit)

    def log_slope(self, y: np.ndarray) -> np.ndarray:
        """Of `forward`. At the origin, where it is infinite, the nearest other run's stands in."""
        w = (y - self.origin) / self.unit
        return (self.power - 1) * np.log(np.maximum(w, w[w > 0].min())) - np.log(abs(self.unit))

    def inverse(self, t: Any) -> Any:
        xp = namespace_of(t)
        top = float(self._of(self.ceiling))
        inside = xp.minimum(t, top)
        if self.power:
            w = xp.maximum(1 + self.power * inside, 1e-30) ** (1 / self.power)
        else:
            w = xp.exp(inside)
        beyond = (t - inside) * self.ceiling**-self.power
        return self.origin + self.unit * w * (1 + beyond / (1 + beyond))

    def __str__(self) -> str:
        mirrored, origin = self.unit < 0, f"{abs(self.origin):.3g}"
        if self.origin == 0:
            w = "(-y)" if mirrored else "y"
        elif mirrored:
            w = f"({self.origin:.3g} - y)"
        else:
            w = f"(y {'-' if self.origin > 0 else '+'} {origin})"
        names = {0.0: f"log {w}", 0.5: f"sqrt {w}", -1.0: f"1/{w}"}
        return names.get(self.power, f"{w}^{self.power:g}")


class Logit(NamedTuple):
    """The logit of y's place between two bounds."""

    lower: float
    upper: float

    def forward(self, y: np.ndarray) -> np.ndarray:
        return logit((y - self.lower) / (self.upper - self.lower))

    def log_slope(self, y: np.ndarray) -> np.ndarray:
        return np.log(self.upper - self.lower) - np.log(y - self.lower) - np.log(self.upper - y)

    def inverse(self, t: Any) -> Any:
        xp = namespace_of(t)
        return self.lower + (self.upper - self.lower) * xp.exp(-xp.logaddexp(0, -t))

    def __str__(self) -> str:
        return "logit y"


Link = BoxCox | Logit
