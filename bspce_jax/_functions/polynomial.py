"""One polynomial for each output and draw. Its moments and Sobol indices are exact."""

from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._basis.basis import Basis, design_of, evaluate
from .._common.arrays import norm
from .._common.kinds import stored
from .._inference.draws import Draws, allocate
from .._inputs.law import Inputs
from .base import Surrogate, Traced

_DESIGN_ENTRIES = 2**21


@stored("polynomial")
@dataclass(frozen=True, eq=False)
class Polynomial(Surrogate):
    basis: Basis
    draws: Draws
    """With the fields "coefficients" and "noise"."""
    selected: np.ndarray | None = None
    """If outputs have terms of their own: their rows of `basis.indices`, padded with -1."""

    @property
    def inputs(self) -> Inputs:
        return self.basis._inputs

    @property
    def outputs(self) -> int:
        return len(self.mean)

    @property
    def shape(self) -> tuple[int, int]:
        return self.draws.layout.chains, self.draws.layout.draws

    @property
    def mean(self) -> np.ndarray:
        """The (outputs, size) means of the coefficients."""
        return self.draws.summary["mean"]

    @property
    def indices(self) -> np.ndarray:
        return self.basis.indices

    @property
    def constant(self) -> np.ndarray:
        return np.count_nonzero(self.mean[:, 1:], axis=1) == 0

    @property
    def failed(self) -> np.ndarray:
        return self.draws.summary["failed"]

    def rows(self, output: int) -> np.ndarray:
        """The row of `basis.indices` for each of an output's coefficients; padding gets row 0."""
        if self.selected is None:
            return np.arange(self.mean.shape[1])
        return np.append(0, self.selected[output].clip(0))

    def columns(self, output: int, design: np.ndarray) -> np.ndarray:
        """The columns of a design matrix that an output's coefficients multiply."""
        return design if self.selected is None else design[:, self.rows(output)]

    def coefficients(self, output: int) -> np.ndarray:
        """(all draws, size)."""
        return self.draws.read("coefficients", output).reshape(-1, self.mean.shape[1])

    def expansion(self, output: int) -> tuple[np.ndarray, np.ndarray]:
        return self.coefficients(output), self.rows(output)

    def on_basis(self, output: int, values: np.ndarray) -> np.ndarray:
        """Values by coefficient, along the last axis, spread out over the whole basis."""
        return spread(values, self.rows(output), len(self.indices))

    def stacked(self) -> np.ndarray:
        """All (outputs, chains, draws, terms) coefficients, on the whole basis."""
        if self.selected is None:
            return self.draws.stack("coefficients")
        whole = allocate((self.outputs, *self.shape, len(self.indices)), float, self.draws.folder)
        for output in range(self.outputs):
            whole[output] = self.on_basis(output, self.draws.read("coefficients", output))
        return whole

    def mean_on_basis(self) -> np.ndarray:
        return np.stack([self.on_basis(output, mean) for output, mean in enumerate(self.mean)])

    def evaluate(self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        # With the draws last in memory, quantiles sort them without a copy.
        values = np.empty((len(outputs), len(x), len(draws)))
        for rows in self._blocks(x):
            design = design_of(self.basis, x[rows])
            for place, output in enumerate(outputs):
                values[place, rows] = self.columns(output, design) @ self._some(output, draws).T
        return values.T

    def noise(self, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return np.stack([self.draws.read("noise", n).ravel()[draws] for n in outputs], axis=1)

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        mean = self.mean_on_basis().T
        return np.concatenate([design_of(self.basis, x[rows]) @ mean for rows in self._blocks(x)])

    def traced(self, draws: np.ndarray) -> Traced:
        parts = [self.on_basis(n, self._some(n, draws)) for n in range(self.outputs)]
        return _Expansion(self.basis, np.stack(parts, axis=1))

    def traced_mean(self) -> Traced:
        return _Expansion(self.basis, self.mean_on_basis())

    def exact_moments(self, outputs: np.ndarray) -> np.ndarray:
        parts = map(self.coefficients, outputs)
        return np.stack([np.stack([c[:, 0], norm(c[:, 1:])], axis=1) for c in parts], axis=1)

    def _some(self, output: int, draws: np.ndarray) -> np.ndarray:
        coefficients = self.coefficients(output)
        return coefficients if np.array_equal(draws, np.arange(self.size)) else coefficients[draws]

    def _blocks(self, x: np.ndarray) -> list[slice]:
        size = max(1, _DESIGN_ENTRIES // len(self.indices))
        return [slice(first, first + size) for first in range(0, len(x), size)]


def spread(values: np.ndarray, rows: np.ndarray, terms: int) -> np.ndarray:
    """Values that belong to some `rows`, along the last axis, with zeros for the other terms."""
    if np.array_equal(rows, np.arange(terms)):
        return values
    whole = np.zeros((*values.shape[:-1], terms))
    # What is undefined for the constant term is undefined for all.
    whole[np.isnan(values[..., 0])] = np.nan
    whole[..., rows] = values
    whole[..., 0] = values[..., 0]
    return whole


class _Expansion(eqx.Module):
    basis: Basis
    coefficients: np.ndarray
    """([draws,] outputs, terms)."""

    def __call__(self, x: Any) -> jax.Array:
        design = evaluate(self.basis, x)
        coefficients = jnp.asarray(self.coefficients, design.dtype)
        product = "...m,lm->...l" if coefficients.ndim == 2 else "...m,dlm->d...l"
        return jnp.einsum(product, design, coefficients, precision="highest")

    # Arrays cannot be hashed, and `jax.jit` hashes the function that it is given.
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other
