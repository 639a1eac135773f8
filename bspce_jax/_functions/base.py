"""What every kind of surrogate offers the analyses."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from .._inputs.joint import JointLaw
from .._inputs.law import Inputs

TYPICAL_DRAWS = 256
_BLOCK_ENTRIES = 2**22

Traced = Callable[[Any], jax.Array]


class Surrogate(ABC):
    """Posterior draws of a function from the inputs to one or more outputs.

    A kind defines the three properties, `evaluate` and `traced`. Every question then has an answer,
    by quasi-Monte Carlo. The other methods have defaults, which a kind overrides where it knows an
    exact or a faster way.

    `x` is a checked (points, inputs) array. `draws` and `outputs` are arrays of numbers, and draws
    are numbered chain by chain. Methods may be called from several threads at once.
    """

    @property
    @abstractmethod
    def inputs(self) -> Inputs:
        """The inputs' names and marginals."""

    @property
    @abstractmethod
    def outputs(self) -> int:
        """How many outputs there are."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The chains, and the draws of each. A deterministic solution is a single draw."""

    @abstractmethod
    def evaluate(self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """The (draws, points, outputs) values of the functions, without noise."""

    @abstractmethod
    def traced(self, draws: np.ndarray) -> Traced:
        """These draws as a pure JAX function from (..., inputs) to (draws, ..., outputs)."""

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        """What new runs would give. The standard `normal` numbers broadcast against the result."""
        return self.evaluate(x, draws, outputs) + self.noise(draws, outputs)[:, None] * normal

    def noise(self, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """The (draws, outputs) standard deviations of the noise that `observe` adds by default."""
        return np.zeros((len(draws), len(outputs)))

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        """The (points, outputs) posterior mean."""
        draws, mean = self.typical_draws(), np.empty((len(x), self.outputs))
        for outputs in self.groups():
            size = max(1, _BLOCK_ENTRIES // (len(draws) * len(outputs)))
            for first in range(0, len(x), size):
                rows = slice(first, first + size)
                mean[rows, outputs] = self.evaluate(x[rows], draws, outputs).mean(axis=0)
        return mean

    def traced_mean(self) -> Traced:
        """`mean_at` as a pure JAX function from (..., inputs) to (..., outputs)."""
        function = self.traced(self.typical_draws())
        return lambda x: function(x).mean(axis=0)

    def exact_moments(self, outputs: np.ndarray) -> np.ndarray | None:
        """The (all draws, outputs, 2) means and standard deviations over the inputs, if known."""
        return None

    @property
    def indices(self) -> np.ndarray | None:
        """If `expansion` is offered, the (terms, inputs) degrees of its terms, constant first."""
        return None

    def expansion(self, output: int) -> tuple[np.ndarray, np.ndarray]:
        """An output's (all draws, size) coefficients, and the row of `indices` for each.

        The terms are orthonormal under the inputs' law, which makes Sobol indices exact.
        """
        raise NotImplementedError

    def linear_parts(self) -> "tuple[Surrogate, np.ndarray, np.ndarray] | None":
        """(latent, offset, loadings), if the outputs are `offset + latent @ loadings`.

        Moments and indices then need integrals of the few latent outputs alone.
        """
        return None

    def sketch(self) -> tuple[np.ndarray, np.ndarray] | None:
        """For a finely sampled curve: some outputs, and the increasing place of every output.

        Moments and indices are then integrated at those outputs and interpolated between them.
        """
        return None

    @property
    def joint(self) -> JointLaw:
        """The inputs' law. Only the outermost surrogate knows of a dependence."""
        return JointLaw(self.inputs)

    def points(self, unit: np.ndarray) -> np.ndarray:
        """Points of the unit cube, mapped to points that follow the inputs' law."""
        return self.joint.points(unit)

    @property
    def together(self) -> int:
        """How many outputs are best evaluated in one call."""
        return 1

    @property
    def constant(self) -> np.ndarray:
        """Flags of the outputs that are known not to vary."""
        return np.zeros(self.outputs, bool)

    @property
    def failed(self) -> np.ndarray:
        """Flags of the outputs whose values are NaN."""
        return np.zeros(self.outputs, bool)

    @property
    def size(self) -> int:
        """The draws of all chains."""
        return self.shape[0] * self.shape[1]

    def typical_draws(self, most: int = TYPICAL_DRAWS) -> np.ndarray:
        """About `most` evenly spaced draws, equally many of each chain."""
        chains, length = self.shape
        count = min(length, max(1, most // chains))
        return (length * np.arange(chains)[:, None] + np.arange(count) * length // count).ravel()

    def groups(self) -> list[np.ndarray]:
        """All outputs, in the groups that are evaluated together."""
        return np.split(np.arange(self.outputs), range(self.together, self.outputs, self.together))
