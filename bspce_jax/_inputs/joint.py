"""The joint law of the inputs: their marginals, and a law of their normal scores."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from .cloud import Cloud
from .designs import quantiles
from .mixture import GaussianMixture, standard_normal
from .space import Inputs


@dataclass(frozen=True, eq=False)
class JointLaw:
    inputs: Inputs
    copula: GaussianMixture | None = None
    """The law of the normal scores, if they are dependent. One component is a Gaussian copula."""
    cloud: Cloud | None = None
    """The samples that the law was learned from, if it was."""

    @property
    def dependent(self) -> bool:
        return self.copula is not None

    @property
    def scores(self) -> GaussianMixture:
        return self.copula or standard_normal(len(self.inputs.names))

    def points(self, unit: np.ndarray) -> np.ndarray:
        """Points of the unit cube, mapped to points that follow the law."""
        if self.copula is None:
            return quantiles(self.inputs, unit)
        return self.values(self.copula.points(unit))

    def runnable(self, unit: np.ndarray) -> np.ndarray:
        """Like `points`, but never outside the samples' cloud, where a simulator may not run."""
        return self.points(unit) if self.cloud is None else self.cloud.points(unit)

    def values(self, scores: np.ndarray) -> np.ndarray:
        """The inputs at (points, inputs) normal scores."""
        x = quantiles(self.inputs, ndtr(scores))
        return x if self.cloud is None else self.cloud.constrained(x)

    def smooth_values(self, scores: Any) -> Any:
        """`values` without steps, in NumPy or `jax.numpy`."""
        x = self.inputs.from_scores(scores)
        return x if self.cloud is None else self.cloud.constrained(x)
