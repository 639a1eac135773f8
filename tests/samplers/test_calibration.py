"""Simulation-based calibration: among posterior draws, the truth's rank is uniform.

With fewer runs than terms, the ridge move, the leaps and overrelaxation all take part.
"""

import jax
import numpy as np
import pytest
from numpyro import handlers
from scipy import stats

import bspce_jax as bp
from bspce_jax._inference import chains
from bspce_jax._inference.chains import Block, Common, Density, State
from bspce_jax._inference.samplers import conjugate
from bspce_jax._models.priors.base import NOISE_FLOOR
from bspce_jax._models.reduction import model_of, reduce_design
from bspce_jax._models.regression import Position, Target

BASIS = bp.Basis([bp.Uniform(-1, 1)] * 2, 3)
RANKED = 19


def simulate(design, prior, law, count, rng):
    """Draws from the prior, in a sampler's standard units, and the runs that they produce."""
    shares = jax.vmap(lambda key: handlers.seed(law.sample_shares, key)())(
        jax.random.split(jax.random.key(1), count)
    )
    a, b = prior.mean * prior.precision, (1 - prior.mean) * prior.precision
    total = rng.gamma(a, size=count) / rng.gamma(b, size=count)
    noise = np.abs(rng.normal(size=count))
    if isinstance(prior, bp.DecayR2D2):
        noise /= np.sqrt(1 + total)
    noise += NOISE_FLOOR
    slopes = rng.normal(size=shares.shape) * np.sqrt(shares * (total * noise**2)[:, None])
    constant = rng.normal(size=count) - slopes @ design[:, 1:].mean(axis=0)
    coefficients = np.c_[constant, slopes]
    y = coefficients @ design.T + noise[:, None] * rng.normal(size=(count, len(design)))
    return np.c_[coefficients, noise, total / (1 + total)], y


def with_likelihood(design, values, y):
    """Adds the log-likelihood, which sees errors in the joint law that no margin shows."""
    noise = values[..., -2]
    misfit = ((values[..., :-2] @ design.T - y) ** 2).sum(axis=-1)
    return np.dstack([values, -misfit / (2 * noise**2) - y.shape[-1] * np.log(noise)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "sampler", "count", "thinning"),
    [
        (bp.R2D2(0.8, 4), bp.Gibbs(), 4000, 15),
        (bp.R2D2(0.8, 4, np.linspace(0.3, 2, 9)), bp.Gibbs(), 2000, 15),
        (bp.R2D2(0.8, 4, 0.1), bp.NUTS(), 500, 3),
        (bp.DecayR2D2(0.7, 2), bp.Gibbs(), 500, 8),
        (bp.DecayR2D2(0.7, 2), bp.Gibbs(ess=100), 500, 30),
    ],
    ids=["gibbs", "gibbs-any-concentration", "nuts", "decay", "decay-short-steps"],
)
def test_fewer_runs_than_terms(prior, sampler, count, thinning, x64):
    assert_uniform_ranks(BASIS(BASIS.design(6)), prior, sampler, count, thinning)


@pytest.mark.slow
def test_more_runs_than_terms_and_several_passes(monkeypatch, x64):
    monkeypatch.setattr(conjugate, "_ROWS_A_PASS", 3)
    assert_uniform_ranks(BASIS(BASIS.design(12)), bp.R2D2(0.8, 4), bp.Gibbs(), 4000, 10)


def assert_uniform_ranks(design, prior, sampler, count, thinning):
    rng, law = np.random.default_rng(0), prior.law(BASIS.indices[1:])
    if (components := prior.components(BASIS.indices[1:])) is not None:
        design = np.c_[design[:, 0], design[:, 1:] @ components]
    truth, y = simulate(design, prior, law, count, rng)
    reduction = reduce_design(design[:, 1:].copy())
    model, kernel, one = model_of(reduction, law, count), sampler.kernel(law), np.ones(count)
    level = y.mean(axis=1)
    projection = (y - level[:, None]) @ reduction.left
    residual = ((y - level[:, None] - projection @ reduction.left.T) ** 2).sum(axis=1)
    target = Target(projection, residual, one, -level, one)
    streams = rng.integers(2**32, size=(count, 2), dtype=np.uint32)
    jitter = Position(*(rng.normal(size=(count, *s)) for s in [(), (law.dimension,), (9,)]))

    common, own = Common(kernel, Density(model, None)), Density(None, target)
    states = jax.jit(jax.vmap(chains.start, (None, 0, 0)))(common, own, State(streams, jitter))
    advance = jax.jit(jax.vmap(chains.advance, (None, None, 0, 0)))
    states = advance(common, Block(0, 100, 1, 100), own, states)[0]
    records = jax.device_get(advance(common, Block(100, 100, RANKED, thinning), own, states)[1])

    draws = np.dstack([records[name] for name in ("coefficients", "noise", "r2")])[:, :RANKED]
    draws[..., 0] += level[:, None]
    found, true = (with_likelihood(design, one, y[:, None]) for one in (draws, truth[:, None]))
    ranks = (found < true).sum(axis=1)
    counts = np.array([np.bincount(column // 2, minlength=10) for column in ranks.T])
    assert stats.chisquare(counts, axis=1).pvalue.min() > 0.001 / len(counts)
