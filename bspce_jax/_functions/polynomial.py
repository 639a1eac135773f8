"""One polynomial for each output and draw. Its moments and Sobol indices are exact."""

from typing import Any

import equinox as eqx
import numpy as np

from .._basis.basis import Basis
from .._common.arrays import norm
from .._common.namespace import namespace_of
from .._inference.draws import Draws, allocate
from .._inputs.space import Inputs
from .._runtime.machine import require_memory
from .._runtime.tiles import in_blocks
from .base import AbstractFunction, PureFunction
from .expansion import DESIGN_ENTRIES, Expansion, terms_of


class Polynomial(AbstractFunction):
    """The draws may be on disk, so they are read an output at a time. JAX gets an `Expansion`."""

    basis: Basis
    draws: Draws = eqx.field(static=True)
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
    def indices(self) -> np.ndarray | None:
        """Terms are orthonormal only under independent inputs."""
        return None if self.dependence else self.basis.indices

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
        return spread(values, self.rows(output), len(self.basis.indices))

    def stacked(self) -> np.ndarray:
        """All (outputs, chains, draws, terms) coefficients, on the whole basis."""
        if self.selected is None:
            return self.draws.stack("coefficients")
        whole = allocate(
            (self.outputs, *self.shape, len(self.basis.indices)), float, self.draws.folder
        )
        for output in range(self.outputs):
            whole[output] = self.on_basis(output, self.draws.read("coefficients", output))
        return whole

    def mean_on_basis(self) -> np.ndarray:
        return np.stack([self.on_basis(output, mean) for output, mean in enumerate(self.mean)])

    def __call__(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        def block(x: Any) -> Any:
            design = terms_of(self.basis, x)
            each = [self.columns(n, design) @ self._some(n, draws).T for n in outputs]
            return each[0][None] if len(each) == 1 else namespace_of(x).stack(each)

        # With the draws last in memory, quantiles sort them without a copy.
        return in_blocks(block, DESIGN_ENTRIES // len(self.basis.indices), x, axis=1).T

    def noise_std(self, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """(draws, outputs)."""
        return np.stack([self.draws.read("noise", n).ravel()[draws] for n in outputs], axis=1)

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        return self.evaluate(x, draws, outputs) + self.noise_std(draws, outputs)[:, None] * normal

    def averaged(self) -> AbstractFunction:
        return Expansion(self.basis, self.mean_on_basis()[None])

    def _in_memory(self, draws: np.ndarray) -> Expansion:
        entries = len(draws) * self.outputs * len(self.basis.indices)
        require_memory(16 * entries, "These draws", "Ask for fewer, or for posterior[outputs].")
        parts = [self.on_basis(n, self._some(n, draws)) for n in range(self.outputs)]
        return Expansion(self.basis, np.stack(parts, axis=1))

    def traced(self, draws: np.ndarray, shape: tuple[int, ...] | None = None) -> PureFunction:
        return self._in_memory(draws).traced(np.arange(len(draws)), shape)

    def portable(self) -> AbstractFunction:
        return self._in_memory(np.arange(self.size))

    def exact_moments(self, outputs: np.ndarray) -> Any:
        if self.dependence:
            return None
        parts = map(self.coefficients, outputs)
        return np.stack([np.stack([c[:, 0], norm(c[:, 1:])], axis=1) for c in parts], axis=1)

    def _some(self, output: int, draws: np.ndarray) -> np.ndarray:
        coefficients = self.coefficients(output)
        return coefficients if np.array_equal(draws, np.arange(self.size)) else coefficients[draws]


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
