"""The mean and standard deviation of each output over the inputs."""

import numpy as np

from .._functions.base import AbstractFunction
from .estimate import Estimate
from .integration import Integral
from .outputs import estimate_of


class Moments:
    """Exact where the surrogate knows them. Otherwise both come from one integral."""

    def __init__(self, surrogate: AbstractFunction, shape: tuple[int, ...]) -> None:
        self._surrogate, self._shape, self._integral = surrogate, shape, Integral(surrogate)

    def mean(self, level: float) -> Estimate:
        return self._estimate(0, level)

    def std(self, level: float) -> Estimate:
        return self._estimate(1, level)

    def _estimate(self, moment: int, level: float) -> Estimate:
        surrogate = self._surrogate

        def quantity(outputs: np.ndarray) -> np.ndarray:
            exact = surrogate.exact_moments(outputs)
            return (self._integral(outputs) if exact is None else exact)[..., moment]

        chains, groups = surrogate.shape[0], surrogate.groups()
        return estimate_of(quantity, groups, chains=chains, shape=self._shape, level=level)
