"""The default sampler stops on the results that users read, and owns up when chains disagree."""

import warnings

import arviz
import numpy as np
import pytest
from numpy.polynomial import Polynomial

import bspce_jax as bp
from bspce_jax._workflows.fit.readings import readings_of
from tests.fixtures.problems import BASIS, Y, fit


def worst_by_arviz(posterior, points):
    shares = posterior.sobol()
    indices = np.dstack([shares.first.draws, shares.total.draws])
    telling = indices[..., np.abs(indices.mean(axis=(0, 1)) - 0.5) < 0.49]
    predictions = posterior.coefficients @ posterior.basis(points).T
    moments = [posterior.mean().draws, posterior.std().draws ** 2]
    results = np.moveaxis(np.dstack([posterior.noise, *moments, telling, predictions]), 2, 0)
    return max(map(arviz.rhat, results)), min(map(arviz.ess, results))


def test_the_diagnostics_are_those_of_the_reported_draws():
    posterior = fit(Y[:, 1], prior=None)
    rhat, ess = worst_by_arviz(posterior, BASIS.design(16, method="random"))
    assert posterior.diagnostics.rhat == pytest.approx(rhat, abs=0.002)
    assert posterior.diagnostics.ess == pytest.approx(ess, rel=0.05)
    assert ess >= 100


def test_a_higher_ess_buys_more_steps():
    low, high = (
        fit(Y[:, 1], prior=None, sampler=bp.Gibbs(warmup=100, draws=250, ess=ess)).diagnostics
        for ess in (20, 500)
    )
    assert low.thinning < high.thinning
    assert low.ess < 500 <= high.ess


def two_explanations():
    """Runs on which a quintic of the first input equals the same quintic of the second."""
    quintic = Polynomial.fromroots([-0.9, -0.55, 0.05, 0.45, 0.95])
    random, x = np.random.default_rng(0), []
    for a in np.linspace(-1, 1, 70):
        roots = (quintic - quintic(a)).roots()
        others = roots[(np.abs(roots.imag) < 1e-9) & (np.abs(roots - a) > 1e-3)].real
        if len(others := others[np.abs(others) < 1]):
            x.append([a, random.choice(others)])
    return np.array(x), quintic(np.array(x)[:, 0])


@pytest.mark.slow
def test_chains_that_are_stuck_in_different_modes_are_exposed():
    x, y = two_explanations()
    basis = bp.Basis([bp.Uniform(-1, 1)] * 2, 5, max_interaction=1)
    with warnings.catch_warnings(record=True, action="always"):
        posterior = bp.fit(basis, x, y)
    # Some chains credit the first input with everything and some the second, from start to end.
    share = posterior.sobol().total.draws[..., 0]
    assert share.min(axis=1).max() > 0.99
    assert share.max(axis=1).min() < 0.01
    assert posterior.diagnostics.rhat > 1.5
    assert "unconverged" in [caveat.kind for caveat in posterior.caveats]


def test_inputs_known_only_by_their_moments_have_readings_too():
    basis = bp.Basis([bp.Moments([1, 0, 1, 0, 3, 0, 15])] * 2, 2)
    draws = np.random.default_rng(0).standard_normal((2, 5, 6))
    results = readings_of(basis, 100).of(draws, np.ones((2, 5)))
    assert results.shape == (2, 5, 3 + 4 + 16)
    np.testing.assert_allclose(results[..., 2], (draws[..., 1:] ** 2).sum(axis=2))
