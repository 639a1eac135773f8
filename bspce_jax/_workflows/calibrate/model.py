"""A surrogate inside users' own NumPyro models."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from ..._functions.base import AbstractFunction
from ..._inputs.designs import require_quantiles
from ..._inputs.mixture import GaussianMixture

_DRAWS = 16
"""Each is one more unknown for the user's sampler."""


def model_of(surrogate: AbstractFunction, shape: tuple[int, ...]) -> Callable[..., jax.Array]:
    require_quantiles(surrogate.inputs)
    law, names, draws = surrogate.joint, surrogate.inputs.names, surrogate.typical_draws(_DRAWS)
    mean, some = surrogate.traced_mean(), surrogate.traced(draws)

    def numpyro_model(*, uncertain: bool = True) -> jax.Array:
        x = law.smooth_values(
            jnp.asarray(numpyro.sample("input scores", _distribution(law.scores)))
        )
        for name, value in {**dict(zip(names, x, strict=True)), "inputs": x}.items():
            numpyro.deterministic(name, value)
        outputs = mean(x)
        if uncertain and len(draws) > 1:
            # A random blend of the draws' deviations has their covariance, and is smooth.
            blend = numpyro.sample("surrogate error", dist.Normal().expand([len(draws)]).to_event())
            outputs += (blend - blend.mean()) @ some(x) / np.sqrt(len(draws) - 1)
        return outputs.reshape(shape)

    return numpyro_model


def _distribution(mixture: GaussianMixture) -> dist.Distribution:
    means, roots = jnp.asarray(mixture.means), jnp.asarray(mixture.roots)
    if len(means) == 1:
        return dist.MultivariateNormal(means[0], scale_tril=roots[0])
    components = dist.MultivariateNormal(means, scale_tril=roots)
    return dist.MixtureSameFamily(dist.Categorical(jnp.asarray(mixture.weights)), components)
