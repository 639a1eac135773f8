"""The collapsed density against the textbook's, and the coordinates that the samplers use."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from jax.scipy.stats import multivariate_normal

import bspce_jax as bp
from bspce_jax._inference.samplers import whitening
from bspce_jax._models.reduction import model_of, reduce_design
from bspce_jax._models.regression import Position, log_ratios_of, noise_of
from bspce_jax._models.scaling import scaling_of, targets_of

BASIS = bp.Basis([bp.Uniform(-1, 1)] * 2, 5)


def problem(prior, runs, width=1):
    rng = np.random.default_rng(0)
    columns, y = BASIS(BASIS.design(runs))[:, 1:], rng.normal(2, 3, (runs, 1))
    reduction, law = reduce_design(columns.copy()), prior.law(BASIS.indices[1:])
    target = jax.tree.map(lambda a: a[0], targets_of(reduction, y, prior))
    positions = [
        Position(jnp.array(rng.normal(-1)), rng.normal(size=law.dimension), rng.normal(size=20))
        for _ in range(2)
    ]
    standard = scaling_of(y).standardise(y)[:, 0]
    return model_of(reduction, law, width), target, positions, columns - columns.mean(0), standard


@pytest.mark.parametrize(("runs", "width"), [(9, 1), (9, 16), (18, 1), (40, 1)])
def test_value_and_gradient_match_the_dense_model(runs, width, x64):
    prior = bp.R2D2(0.3, 5, 0.7, noise_scale=2, intercept=(1, 0.5))
    model, target, positions, centred, y = problem(prior, runs, width)

    def dense(position):
        noise, ratios = noise_of(position.log_excess), jnp.exp(log_ratios_of(model, position))
        covariance = noise**2 * (jnp.eye(runs) + (centred * ratios) @ centred.T)
        mean = jnp.full(runs, target.intercept_mean)
        r2 = ratios.sum() / (1 + ratios.sum())
        return (
            multivariate_normal.logpdf(y, mean, covariance + target.intercept_std**2)
            + jax.scipy.stats.beta.logpdf(r2, 1.5, 3.5)
            + jnp.log(r2 * (1 - r2))
            + jax.scipy.stats.norm.logpdf(jnp.exp(position.log_excess), scale=target.noise_scale)
            + position.log_excess
            + model.law.local(position.own).log_density.sum()
        )

    ours = jax.jit(jax.value_and_grad(lambda p: model.log_density(p, target)))
    theirs = jax.jit(jax.value_and_grad(dense))
    first, second = (ours(p)[0] - theirs(p)[0] for p in positions)
    assert abs(first - second) < 1e-8
    gradients = [ravel_pytree(f(positions[0])[1])[0] for f in (ours, theirs)]
    np.testing.assert_allclose(*gradients, rtol=1e-7, atol=1e-9)


def test_tiny_concentration_has_a_finite_density_and_gradient(x64):
    model, target, (position, _), *_ = problem(bp.R2D2(concentration=0.001), 9)
    position = position._replace(own=np.linspace(-5, 3.5, 20))
    found = jax.jit(jax.value_and_grad(lambda p: model.log_density(p, target)))(position)
    assert np.isfinite(ravel_pytree(found)[0]).all()


def test_whitening_is_a_bijection_with_the_stated_jacobian(x64):
    model, _, positions, *_ = problem(bp.DecayR2D2(), 9)

    @jax.jit
    def check(position):
        before, seen = whitening.no_whitening(model), model.law.profile(positions[0].shared)
        leverage = np.linspace(0, 1, 20)
        information = whitening.inform(model, before.information, positions[0], seen, leverage, 0)
        frame = whitening.whitening_at(model, information, positions[0], seen, before, 0.5)
        white = whitening.whiten(frame, position, model.law.profile(position.shared))
        back, _, log_jacobian = whitening.restore(model, frame, white)
        jacobian = jax.jacfwd(lambda w: ravel_pytree(whitening.restore(model, frame, w)[0])[0])(
            white
        )
        return back, jnp.linalg.slogdet(jacobian)[1] - log_jacobian

    (_, first), (back, second) = map(check, positions)
    np.testing.assert_allclose(ravel_pytree(back)[0], ravel_pytree(positions[1])[0], atol=1e-9)
    assert abs(first - second) < 1e-8
