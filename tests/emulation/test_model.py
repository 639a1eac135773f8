"""One candidate's Gaussian model and its chain, against SciPy and plain importance sampling."""

import re
from unittest import mock

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bspce_jax._runtime import machine
from bspce_jax._workflows.emulate import chains, steps
from bspce_jax._workflows.emulate.candidates import WITH_RESIDUAL, Candidate, spaces_of
from bspce_jax._workflows.emulate.conditioning import Conditioned
from bspce_jax._workflows.emulate.model import (
    FREEDOM,
    covariance,
    dimension,
    log_density,
    variances_at,
)
from tests.fixtures.problems import BASIS, X, Y

SPACE = spaces_of(BASIS._inputs, BASIS.indices)[0]


def data_of(runs):
    return Candidate(WITH_RESIDUAL, SPACE, None, X[:runs], Y[:runs, 1]).data


DATA = data_of(12)
POSITION = np.random.default_rng(0).normal(0, 0.5, dimension(DATA))


def matrix_at(position, data=DATA):
    signal, noise = covariance(variances_at(position, data), data)
    return signal + np.diag(noise)


def log_likelihood(position, data=DATA):
    return stats.multivariate_t.logpdf(data.z, shape=matrix_at(position, data), df=FREEDOM)


def test_the_density_is_students_and_its_gradient_is_its_slope(x64):
    def expected(position):
        return log_likelihood(position) - position @ position / 2

    density, way = jax.jit(log_density), np.random.default_rng(1).normal(size=len(POSITION))
    (value, slope), (other, _) = (density(at, DATA, np.ones(12)) for at in (POSITION, way / 3))
    assert_allclose(value - other, expected(POSITION) - expected(way / 3), rtol=1e-6)
    rise = expected(POSITION + 1e-5 * way) - expected(POSITION - 1e-5 * way)
    assert_allclose(slope @ way, rise / 2e-5, rtol=1e-4)


def test_left_out_runs_are_conditional_means():
    groups, matrix = [np.array([3]), np.array([0, 5, 7])], matrix_at(POSITION)
    expected = []
    for out in groups:
        kept = np.delete(np.arange(12), out)
        weights = np.linalg.solve(matrix[np.ix_(kept, kept)], DATA.z[kept])
        expected += list(matrix[np.ix_(out, kept)] @ weights)
    assert_allclose(Conditioned(POSITION, DATA).left_out(groups)[0], expected, atol=1e-8)


def started(data, seed):
    return chains.start(data, len(data.real_terms), np.random.default_rng(seed))


@pytest.mark.slow
def test_the_chain_samples_the_posterior():
    """With five runs, draws of the prior weighed by the likelihood are an independent answer."""
    data, watched = data_of(5), [0, 1, 2, 4, 5, 16]
    prior = np.random.default_rng(0).normal(size=(6000, dimension(data)))
    weights = np.exp([log_likelihood(position, data) for position in prior])
    legs = [chains.Leg(200, np.ones(5), adapting=1), *[chains.Leg(32, np.ones(5))] * 400]
    paths = chains.follow([started(data, seed) for seed in range(2)], legs)
    draws = np.array([chain.position for path in paths for chain in path[1:]])
    error = np.sqrt(weights @ weights / weights.sum() ** 2 + 2 / len(draws))
    expected = np.average(prior, axis=0, weights=weights)
    assert np.abs(expected[watched]).max() > 4 * error
    assert_allclose(draws.mean(axis=0)[watched], expected[watched], atol=4 * error)


@pytest.mark.slow
def test_an_accelerator_runs_the_candidates_as_one_batch():
    legs = [chains.Leg(6, np.ones(12), climbing=True), chains.Leg(6, np.ones(12), adapting=1)]
    alone = chains.follow([started(DATA, seed) for seed in range(3)], legs)
    card = machine.hardware()._replace(accelerated=True)
    with (
        mock.patch.object(machine, "hardware", lambda: card),
        mock.patch.object(chains, "compiled", wraps=chains.compiled) as compiled,
    ):
        together = chains.follow([started(DATA, seed) for seed in range(3)], legs)
    for one, other in zip(alone, together, strict=True):
        assert_allclose(one[-1].position, other[-1].position, atol=1e-6)
    (call,) = compiled.call_args_list
    function, _, *arguments = call.args
    assert function is steps.advance_batch
    with jax.enable_x64(True):
        text = jax.export.export(jax.jit(function), platforms=["cuda"])(*arguments).mlir_module()
    assert not re.search(r"callback|infeed|outfeed|stablehlo\.(send|recv)|@lapack", text)
