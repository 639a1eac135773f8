"""The plain model, written for NumPyro."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from .priors.base import NOISE_FLOOR, Prior, ShareLaw
from .priors.decay import DecayR2D2


class _Scale(dist.HalfNormal):
    """Outside NumPyro's samplers and handlers there is no random key, and its draw is None."""

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Any:
        return None if key is None else super().sample(key, sample_shape)


def numpyro_model(
    design: Any, y: Any, prior: Prior, *, indices: Any = None
) -> Callable[[], Any] | None:
    """The model that `fit` samples, for one output, with nothing integrated out.

    Hand it to a NumPyro sampler with these arguments, or call it inside a larger model. Called
    outside NumPyro, it returns itself with the arguments bound.

    Args:
        design: The (runs, terms) design matrix, the constant first: `basis(x)`.
        y: The (runs,) results.
        prior: `R2D2`, `DecayR2D2` or `Flat`.
        indices: `basis.indices`. `DecayR2D2` needs them.

    The sites "coefficients", "noise" and, except under `Flat`, "r2" match a `Posterior`'s.
    """
    if np.ndim(design) != 2 or np.shape(y) != np.shape(design)[:1]:
        raise ValueError(
            "design must be (runs, terms) and y (runs,), one output at a time; got "
            f"{np.shape(design)} and {np.shape(y)}."
        )
    terms = np.shape(design)[1]
    if indices is None and not isinstance(prior, DecayR2D2):
        indices = np.ones((terms, 1), int)
    if indices is None or len(indices) != terms:
        raise ValueError(f"Pass indices=basis.indices: the degrees of design's {terms} terms.")
    scale = jnp.asarray(y).std(ddof=1)
    excess = numpyro.sample("scale", _Scale(prior.noise_scale or scale))
    if excess is None:
        return partial(numpyro_model, design, y, prior, indices=indices)

    indices = np.asarray(indices)[1:]
    law, components = prior.law(indices), prior.components(indices)
    columns, y = jnp.asarray(design)[:, 1:], jnp.asarray(y)
    means = columns.mean(axis=0)
    if isinstance(law, ShareLaw):
        r2 = numpyro.sample(
            "r2", dist.Beta(law.mean * law.precision, (1 - law.mean) * law.precision)
        )
        numpyro.factor("ceiling", law.ceiling(jnp.log(r2) - jnp.log1p(-r2)))
        noise = NOISE_FLOOR * scale + excess * law.noise_fraction(r2)
        white = numpyro.sample("white", dist.Normal().expand([terms - 1]).to_event(1))
        slopes = white * noise * jnp.sqrt(law.sample_shares() * r2 / (1 - r2))
        if components is not None:
            parts = components.tocoo()
            slopes = jnp.zeros(terms - 1).at[parts.row].add(parts.data * slopes[parts.col])
        intercept = numpyro.sample(
            "intercept", dist.Normal(*(prior.intercept or (y.mean(), scale)))
        )
    else:
        noise = NOISE_FLOOR * scale + excess
        flat = partial(dist.ImproperUniform, dist.constraints.real, ())
        slopes = numpyro.sample("slopes", flat((terms - 1,)))
        intercept = numpyro.sample("intercept", flat(()))
    constant = intercept - means @ slopes
    numpyro.deterministic("noise", noise)
    numpyro.deterministic("coefficients", jnp.append(constant, slopes))
    with numpyro.plate("runs", len(y)):
        numpyro.sample("y", dist.Normal(constant + columns @ slopes, noise), obs=y)
    return None
