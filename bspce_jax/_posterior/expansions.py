"""Draws of coefficients, seen one output at a time."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from .._fitting.data import Data
from .._fitting.machine import cores, require_memory, single_threaded_blas
from .estimate import Estimate, quantiles_of

T = TypeVar("T")


class Expansions(NamedTuple):
    """One expansion an output and draw. A deterministic solution is a single draw."""

    data: Data
    shape: tuple[int, int]
    """Chains and draws."""
    read: Callable[[str, int], np.ndarray]
    """An output's "coefficients" or "noise"."""
    mean: np.ndarray
    """(outputs, terms): the mean of those coefficients."""
    selected: np.ndarray | None = None

    @property
    def outputs(self) -> int:
        return len(self.mean)

    @property
    def draws(self) -> int:
        """Over all chains."""
        return self.shape[0] * self.shape[1]

    def rows(self, output: int) -> np.ndarray:
        """The row of `basis.indices` for each of an output's coefficients; padding gets row 0."""
        if self.selected is None:
            return np.arange(self.mean.shape[1])
        return np.append(0, self.selected[output].clip(0))

    def coefficients(self, output: int) -> np.ndarray:
        """(all draws, terms)."""
        return self.read("coefficients", output).reshape(-1, self.mean.shape[1])

    def on_basis(self, output: int, values: np.ndarray) -> np.ndarray:
        """Values by coefficient, along the last axis, spread out over the whole basis."""
        if self.selected is None:
            return values
        spread = np.zeros((*values.shape[:-1], len(self.data.basis.indices)))
        # What is undefined for the constant term is undefined for all.
        spread[np.isnan(values[..., 0])] = np.nan
        spread[..., self.rows(output)] = values
        spread[..., 0] = values[..., 0]
        return spread

    def mean_on_basis(self) -> np.ndarray:
        return np.stack([self.on_basis(output, mean) for output, mean in enumerate(self.mean)])

    def map(self, function: Callable[[int], T], count: int | None = None) -> list[T]:
        """`function` of each output, in float64 and on every core."""

        def call(output: int) -> T:
            with jax.enable_x64(True):
                return function(output)

        count = self.outputs if count is None else count
        if count == 1:
            return [call(0)]
        with single_threaded_blas(), ThreadPoolExecutor(cores()) as pool:
            return list(pool.map(call, range(count)))

    def gather(self, function: Callable[[int], np.ndarray], axis: int) -> np.ndarray:
        """Each output's array along a new `axis`, which a single output does not have."""
        first = self.map(function, 1)[0]
        if self.data.single:
            return np.array(first, np.float64)[()]
        require_memory(
            8 * np.size(first) * self.outputs,
            "This result",
            "Ask for some outputs with posterior[outputs].",
        )
        result = np.empty((self.outputs, *np.shape(first)))
        result[0] = first
        self.map(lambda n: result.__setitem__(n + 1, function(n + 1)), self.outputs - 1)
        return np.moveaxis(result, 0, axis)

    def estimate(self, quantity: Callable[[int], np.ndarray], level: float) -> Estimate:
        """The estimate of a quantity whose draws, for one output, lie along the first axis."""

        def quantiles(output: int, probabilities: np.ndarray) -> np.ndarray:
            draws = np.array(np.moveaxis(quantity(output), 0, -1), order="C")
            return quantiles_of(draws, probabilities)

        def value(output: int) -> np.ndarray:
            # Measured from one draw, so that equal draws give back their exact value.
            draws = quantity(output)
            return draws[0] + (draws - draws[0]).mean(axis=0)

        return Estimate(
            level,
            value=lambda: self.gather(value, 0),
            quantiles=lambda levels: self.gather(lambda n: quantiles(n, levels), 1),
            draws=lambda: self.gather(lambda n: self.by_chain(quantity(n)), 2),
        )

    def by_chain(self, draws: np.ndarray) -> np.ndarray:
        return draws.reshape(*self.shape, *draws.shape[1:])


def norm(values: np.ndarray) -> np.ndarray:
    """The Euclidean norm along the last axis, in whatever units."""
    unit = np.maximum(values.max(), -values.min()) or 1.0
    scaled = values / unit
    return unit * np.sqrt(np.einsum("...i,...i", scaled, scaled))
