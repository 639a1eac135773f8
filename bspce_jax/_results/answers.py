"""The questions that any surrogate answers, Bayesian or not."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import jax

from .._analysis.estimate import Estimate
from .._analysis.moments import Moments
from .._analysis.prediction import Function, predict
from .._analysis.sobol import Shares, Sobol, shares_of
from .._functions.base import Surrogate
from .._inputs.law import Inputs
from .._inputs.runs import Runs


class Answers:
    """A surrogate, and the runs that name and shape its outputs."""

    def __init__(self, surrogate: Surrogate, runs: Runs) -> None:
        self._surrogate, self._runs = surrogate, runs

    @property
    def inputs(self) -> Inputs:
        """The inputs, with their `names`."""
        return self._surrogate.inputs

    @property
    def output_names(self) -> tuple[str, ...]:
        """The columns of a data frame y; else "y", or "y1", "y2" and so on."""
        return self._runs.names

    @cached_property
    def _moments(self) -> Moments:
        return Moments(self._surrogate, self._runs.shape)

    @cached_property
    def _shares(self) -> Shares:
        return shares_of(self._surrogate)

    def mean(self, *, level: float = 0.95) -> Estimate:
        """The output's mean over the inputs' distribution."""
        return self._moments.mean(level)

    def std(self, *, level: float = 0.95) -> Estimate:
        """The output's standard deviation over the inputs' distribution, without the noise σ."""
        return self._moments.std(level)

    def predict(self, x: Any, *, level: float = 0.95, noise: bool = True) -> Estimate:
        """The output at the points `x`, shaped (points[, outputs]).

        The interval is for a new run; `noise=False` leaves σ out of it.
        """
        return predict(self._surrogate, self._runs, x, level, noise)

    def sobol(self, *, level: float = 0.95, aggregate: bool = False) -> Sobol:
        """Sobol indices. `aggregate=True` weighs the outputs by their variance into one set."""
        return Sobol(self._surrogate, self._runs, self._shares, level, aggregate)

    def function(self) -> Callable[[Any], jax.Array]:
        """The mean surrogate as a pure JAX function of (..., inputs), in its argument's dtype."""
        return Function(self._surrogate.traced_mean(), self._runs.shape)

    def __getstate__(self) -> dict[str, Any]:
        """Cached integrals hold locks, which cannot be copied or sent to another process."""
        cached = ("_moments", "_shares", "_shapley")
        return {key: item for key, item in vars(self).items() if key not in cached}
