"""The questions that any fitted expansion answers, Bayesian or not."""

from collections.abc import Callable
from typing import Any

import jax

from .._basis.basis import Basis
from .estimate import Estimate
from .expansions import Expansions, norm
from .prediction import Function, predict
from .sobol import Sobol


class Surrogate:
    def __init__(self, expansions: Expansions) -> None:
        self._expansions = expansions

    @property
    def basis(self) -> Basis:
        return self._expansions.data.basis

    @property
    def output_names(self) -> tuple[str, ...]:
        """The columns of a data frame y; else "y", or "y1", "y2" and so on."""
        return self._expansions.data.names

    def mean(self, *, level: float = 0.95) -> Estimate:
        """The output's mean over the inputs' distribution."""
        expansions = self._expansions
        return expansions.estimate(lambda output: expansions.coefficients(output)[:, 0], level)

    def std(self, *, level: float = 0.95) -> Estimate:
        """The output's standard deviation over the inputs' distribution, without the noise σ."""
        expansions = self._expansions
        return expansions.estimate(lambda n: norm(expansions.coefficients(n)[:, 1:]), level)

    def predict(self, x: Any, *, level: float = 0.95, noise: bool = True) -> Estimate:
        """The output at the points `x`, shaped (points[, outputs]).

        The interval is for a new run; `noise=False` leaves σ out of it.
        """
        return predict(self._expansions, x, level, noise)

    def sobol(self, *, level: float = 0.95, aggregate: bool = False) -> Sobol:
        """Sobol indices. `aggregate=True` weighs the outputs by their variance into one set."""
        return Sobol(self._expansions, level, aggregate)

    def function(self) -> Callable[[Any], jax.Array]:
        """The mean surrogate as a pure JAX function of (..., inputs), in its argument's dtype."""
        mean = self._expansions.mean_on_basis()
        return Function(self.basis, mean[0] if self._expansions.data.single else mean)
