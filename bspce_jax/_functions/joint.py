"""Another surrogate's functions, of inputs that depend on each other."""

from dataclasses import dataclass

import numpy as np

from .._common.kinds import stored
from .._inputs.joint import JointLaw
from .._inputs.law import Inputs
from .base import TYPICAL_DRAWS, Surrogate, Traced


@stored("under a joint law")
@dataclass(frozen=True, eq=False)
class UnderJointLaw(Surrogate):
    """It offers nothing exact, since terms are orthonormal only under independent inputs."""

    whole: Surrogate
    law: JointLaw

    @property
    def joint(self) -> JointLaw:
        return self.law

    @property
    def inputs(self) -> Inputs:
        return self.whole.inputs

    @property
    def outputs(self) -> int:
        return self.whole.outputs

    @property
    def shape(self) -> tuple[int, int]:
        return self.whole.shape

    @property
    def together(self) -> int:
        return self.whole.together

    @property
    def constant(self) -> np.ndarray:
        return self.whole.constant

    @property
    def failed(self) -> np.ndarray:
        return self.whole.failed

    def typical_draws(self, most: int = TYPICAL_DRAWS) -> np.ndarray:
        return self.whole.typical_draws(most)

    def sketch(self) -> tuple[np.ndarray, np.ndarray] | None:
        return self.whole.sketch()

    def evaluate(self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return self.whole.evaluate(x, draws, outputs)

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        return self.whole.observe(x, draws, outputs, normal)

    def noise(self, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return self.whole.noise(draws, outputs)

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        return self.whole.mean_at(x)

    def traced(self, draws: np.ndarray) -> Traced:
        return self.whole.traced(draws)

    def traced_mean(self) -> Traced:
        return self.whole.traced_mean()

    def linear_parts(self) -> tuple[Surrogate, np.ndarray, np.ndarray] | None:
        if (parts := self.whole.linear_parts()) is None:
            return None
        latent, offset, loadings = parts
        return type(self)(latent, self.law), offset, loadings
