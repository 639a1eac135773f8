"""Some of another surrogate's outputs."""

from dataclasses import dataclass

import numpy as np

from .._common.kinds import stored
from .._inputs.joint import JointLaw
from .._inputs.law import Inputs
from .base import TYPICAL_DRAWS, Surrogate, Traced


@stored("subset")
@dataclass(frozen=True, eq=False)
class Subset(Surrogate):
    whole: Surrogate
    chosen: np.ndarray

    @property
    def inputs(self) -> Inputs:
        return self.whole.inputs

    @property
    def outputs(self) -> int:
        return len(self.chosen)

    @property
    def shape(self) -> tuple[int, int]:
        return self.whole.shape

    @property
    def indices(self) -> np.ndarray | None:
        return self.whole.indices

    @property
    def together(self) -> int:
        return self.whole.together

    @property
    def constant(self) -> np.ndarray:
        return self.whole.constant[self.chosen]

    @property
    def failed(self) -> np.ndarray:
        return self.whole.failed[self.chosen]

    @property
    def joint(self) -> JointLaw:
        return self.whole.joint

    def points(self, unit: np.ndarray) -> np.ndarray:
        return self.whole.points(unit)

    def typical_draws(self, most: int = TYPICAL_DRAWS) -> np.ndarray:
        return self.whole.typical_draws(most)

    def evaluate(self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return self.whole.evaluate(x, draws, self.chosen[outputs])

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        return self.whole.observe(x, draws, self.chosen[outputs], normal)

    def noise(self, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return self.whole.noise(draws, self.chosen[outputs])

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        # The whole's own mean may be exact, and a part must agree with it.
        size = max(1, 2**22 // self.whole.outputs)
        blocks = (x[first : first + size] for first in range(0, len(x), size))
        return np.concatenate([self.whole.mean_at(block)[:, self.chosen] for block in blocks])

    def traced(self, draws: np.ndarray) -> Traced:
        function = self.whole.traced(draws)
        return lambda x: function(x)[..., self.chosen]

    def traced_mean(self) -> Traced:
        function = self.whole.traced_mean()
        return lambda x: function(x)[..., self.chosen]

    def exact_moments(self, outputs: np.ndarray) -> np.ndarray | None:
        return self.whole.exact_moments(self.chosen[outputs])

    def expansion(self, output: int) -> tuple[np.ndarray, np.ndarray]:
        return self.whole.expansion(self.chosen[output])

    def linear_parts(self) -> tuple[Surrogate, np.ndarray, np.ndarray] | None:
        if (parts := self.whole.linear_parts()) is None:
            return None
        latent, offset, loadings = parts
        return latent, offset[self.chosen], loadings[:, self.chosen]
