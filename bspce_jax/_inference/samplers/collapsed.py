"""What the kernels for the model of `fit` share. They draw the coefficients exactly."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

from ..._models.regression import Regression, total_of
from .base import AbstractKernel


class Draw(NamedTuple):
    intercept: Scalar
    coefficients: Float[Array, " terms"]
    noise: Scalar
    ratios: Float[Array, " terms"]


class RegressionKernel(AbstractKernel):
    def blank(self, model: Regression, state: Any) -> Draw:
        real, vector = jnp.zeros(()), jnp.zeros(model.active.size)
        return Draw(real, vector, real, vector)

    def record(self, model: Regression, draw: Draw) -> dict[str, Any]:
        """By the names of `Layout.fields`."""
        coefficients = jnp.where(model.active, draw.coefficients, 0)
        constant = draw.intercept - model.column_means @ coefficients
        total = total_of(model, draw.ratios)
        return {
            "coefficients": jnp.concatenate([constant[None], coefficients]),
            "noise": draw.noise,
            "r2": total / (1 + total),
            "log_ratios": jnp.log(draw.ratios).astype(jnp.float32),
        }
