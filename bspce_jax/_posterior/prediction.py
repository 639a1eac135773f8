"""Predictions, in blocks of points, so that all draws of all points are never held."""

from collections.abc import Iterator
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtri

from .._basis.basis import Basis
from .._basis.evaluation import design_of, evaluate
from .._basis.points import read_points
from .._fitting.machine import require_memory
from .estimate import Estimate, quantiles_of
from .expansions import Expansions

_DESIGN_ENTRIES = 2**23
_DRAW_ENTRIES = 2**18


def predict(expansions: Expansions, x: Any, level: float, noise: bool) -> Estimate:
    basis = expansions.data.basis
    points = read_points(basis, x, outside="warn")

    def require_room(per_prediction: int) -> None:
        require_memory(
            16 * per_prediction * len(points) * expansions.outputs,
            "These predictions",
            "Pass x in parts, or ask for some outputs with posterior[outputs].",
        )

    def designs() -> Iterator[np.ndarray]:
        size = max(1, _DESIGN_ENTRIES // len(basis.indices))
        return (
            design_of(basis, points[first : first + size]) for first in range(0, len(points), size)
        )

    def value() -> np.ndarray:
        mean = expansions.mean_on_basis().T
        values = np.concatenate([design @ mean for design in designs()])
        return values[:, 0] if expansions.data.single else values

    def quantiles(probabilities: np.ndarray) -> np.ndarray:
        def block(design: np.ndarray) -> np.ndarray:
            return expansions.gather(
                lambda output: _quantiles(expansions, output, design, probabilities, noise), 2
            )

        return np.concatenate([block(design) for design in designs()], axis=1)

    def draws() -> np.ndarray:
        require_room(expansions.draws)

        def block(number: int, design: np.ndarray) -> np.ndarray:
            return expansions.gather(lambda n: _draws(expansions, n, design, number, noise), 3)

        return np.concatenate([block(*numbered) for numbered in enumerate(designs())], axis=2)

    require_room(3)
    return Estimate(level, value=value, quantiles=quantiles, draws=draws)


def _columns(expansions: Expansions, output: int, design: np.ndarray) -> np.ndarray:
    return design if expansions.selected is None else design[:, expansions.rows(output)]


def _quantiles(
    expansions: Expansions, output: int, design: np.ndarray, probabilities: np.ndarray, noise: bool
) -> np.ndarray:
    coefficients, design = expansions.coefficients(output), _columns(expansions, output, design)
    count = len(coefficients)
    offsets = np.zeros(count)
    if noise:
        # The same evenly spread normal scores at every point: an interval then does not depend on
        # which other points were asked for, and the noise adds little Monte Carlo error.
        scores = np.random.default_rng(0).permutation(ndtri((np.arange(count) + 0.5) / count))
        offsets = scores * expansions.read("noise", output).ravel()
    size = max(1, _DRAW_ENTRIES // count)
    blocks = (design[first : first + size] for first in range(0, len(design), size))
    ends = [quantiles_of(block @ coefficients.T + offsets, probabilities) for block in blocks]
    return np.concatenate(ends, axis=1)


def _draws(
    expansions: Expansions, output: int, design: np.ndarray, block: int, noise: bool
) -> np.ndarray:
    draws = expansions.coefficients(output) @ _columns(expansions, output, design).T
    if noise:
        normal = np.random.default_rng([output, block]).standard_normal(draws.shape)
        draws += expansions.read("noise", output).reshape(-1, 1) * normal
    return expansions.by_chain(draws)


class Function(eqx.Module):
    """An expansion as a pure JAX function from (..., inputs) to (...[, outputs])."""

    basis: Basis
    coefficients: np.ndarray

    def __call__(self, x: Any) -> jax.Array:
        design = evaluate(self.basis, x)
        coefficients = jnp.asarray(self.coefficients, design.dtype)
        return jnp.matmul(design, coefficients.T, precision="highest")

    # Arrays cannot be hashed, and `jax.jit` hashes the function that it is given.
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other
