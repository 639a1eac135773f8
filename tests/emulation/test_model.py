"""The emulator's model, against SciPy, a dense exact process and plain importance sampling."""

import re
from unittest import mock

import equinox as eqx
import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bspce_jax as bp
from bspce_jax._models import pathwise
from bspce_jax._models.base import filled, flattened, named
from bspce_jax._runtime import batches, machine
from bspce_jax.extend import GaussianProcess, Observations
from bspce_jax.kernels.process import FREEDOM

BASIS = bp.Basis([bp.Uniform(-1, 1)] * 3, 3)
X, NEW = BASIS.design(12), BASIS.design(200, method="random")
Z = stats.zscore(np.sin(3 * X[:, 0]) + X[:, 1] * X[:, 2])
MODEL, DATA = GaussianProcess(BASIS), Observations(BASIS, X, Z)
BLENDS = bp.DecayR2D2().components(BASIS.indices[1:]).toarray()
SIZE = len(flattened(filled(MODEL.shapes(), np.zeros)))
POSITION = np.random.default_rng(0).normal(0, 0.5, SIZE)
pytestmark = pytest.mark.usefixtures("x64")
variances_at = jax.jit(lambda position: MODEL.variances(named(MODEL, position)))


def dense(position, x):
    """The manual's formulas in NumPy: the covariance at `x` without noise, and the noise."""
    terms, residual, noise, own, _ = jax.device_get(variances_at(position))
    u, design = np.sqrt(3) * x, BASIS(x)[:, 1:] @ BLENDS
    warped = u * np.exp(own["warp_strength"] * np.tanh(u / 2))
    places = np.c_[warped * own["rates"], warped @ own["directions"].T]
    r = np.sqrt(5) * np.linalg.norm(places[:, None] - places, axis=2)
    parts = np.exp(-(r**2) / 10), (1 + r + r**2 / 3) * np.exp(-r), (1 + r) * np.exp(-r)
    amplitude = np.exp(2 * np.tanh(u @ own["trend"] / 2))
    correlation = np.tensordot(own["weights"], parts, 1) * np.outer(amplitude, amplitude)
    signal = 1 + design * terms @ design.T + residual * correlation
    return signal, (noise + 1e-12) * amplitude**2 + 1e-12


def student(matrix, z, kept, out):
    """The exact mean and covariance of the entries `out`, given the runs `kept`."""
    solved = np.linalg.solve(matrix[np.ix_(kept, kept)], np.c_[z[kept], matrix[np.ix_(kept, out)]])
    scale = (FREEDOM + z[kept] @ solved[:, 0]) / (len(kept) + FREEDOM - 2)
    across = matrix[np.ix_(out, kept)]
    return across @ solved[:, 0], scale * (matrix[np.ix_(out, out)] - across @ solved[:, 1:])


def log_likelihood(position, runs=12):
    signal, noise = dense(position, X[:runs])
    return stats.multivariate_t.logpdf(Z[:runs], shape=signal + np.diag(noise), df=FREEDOM)


def test_the_density_is_students_and_its_gradient_is_its_slope():
    def expected(position):
        return log_likelihood(position) - position @ position / 2

    density = jax.jit(jax.value_and_grad(lambda at: MODEL.log_density(named(MODEL, at), DATA)))
    way = np.random.default_rng(1).normal(size=SIZE)
    (value, slope), (other, _) = density(POSITION), density(way / 3)
    assert_allclose(value - other, expected(POSITION) - expected(way / 3), rtol=1e-6)
    rise = expected(POSITION + 1e-5 * way) - expected(POSITION - 1e-5 * way)
    assert_allclose(slope @ way, rise / 2e-5, rtol=1e-4)


@pytest.mark.parametrize("degree", [3, 6], ids=["few terms", "many"])
def test_padding_changes_no_likelihood_and_no_slope(degree):
    basis, found = bp.Basis([bp.Uniform(-1, 1)] * 3, degree), []
    for room in [(12, len(basis.indices) - 1, 3), (16, 128, 5)]:
        model, data = GaussianProcess(basis, room=room[1:]), Observations(basis, X, Z, room=room)

        def likelihood(params, model=model, data=data):
            return model.log_density(params, data) + (flattened(params) ** 2).sum() / 2

        params = filled(model.shapes(), lambda shape: np.full(shape, 0.3))
        value, slope = jax.jit(jax.value_and_grad(likelihood))(params)
        found.append(np.append(value, slope["expansion"]["local_scale"][: len(basis.indices) - 1]))
    assert_allclose(*found, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("groups", [None, np.array([0, 1, 2, 3, 4, 0, 6, 0, 8, 9, 9, 11])])
def test_left_out_runs_have_the_exact_means_and_standard_deviations(groups):
    found = eqx.filter_jit(MODEL.left_out)(named(MODEL, POSITION), DATA, groups)
    (signal, noise), labels = dense(POSITION, X), np.arange(12) if groups is None else groups
    for label in np.unique(labels):
        out, kept = np.flatnonzero(labels == label), np.flatnonzero(labels != label)
        mean, covariance = student(signal + np.diag(noise), Z, kept, out)
        assert_allclose(found.mean[out], mean, atol=1e-8)
        assert_allclose(found.std[out], np.sqrt(np.diag(covariance)), rtol=1e-7)


def test_exact_repeats_that_leave_together_keep_their_digits():
    """Without noise, the precision matrix of a pair of repeats has a condition of 10¹²."""
    params, twice = named(MODEL, POSITION) | {"noise_level": np.float64(-9)}, np.r_[:12, :12]
    found = eqx.filter_jit(MODEL.left_out)(params, Observations(BASIS, X[twice], Z[twice]), twice)
    expected = eqx.filter_jit(MODEL.left_out)(params, DATA)
    assert_allclose(found.mean[:12], expected.mean, atol=2e-3)


def drawn(position, count, extra=96):
    """(draws, points) values at the new points, from runs that are padded, and the noise."""
    data, at = Observations(BASIS, X, Z, room=(16, 19, 3)), Observations(BASIS, NEW, None)
    points = np.sqrt(3) * np.random.default_rng(1).uniform(-1, 1, (extra + 128, 3))
    arguments = MODEL, named(MODEL, position), data, points[:extra], points[extra:], count
    paths = eqx.filter_jit(lambda *given: pathwise.draw_paths(*given))(
        jax.random.key(0), *arguments
    )
    centres = np.vstack([data.u, points[:extra]])
    across = eqx.filter_jit(MODEL.covariance)(paths.variances.covariance_params, centres, at.u)
    values = paths.intercepts[:, None] + paths.blends @ at.transposed + paths.weights @ across
    return np.asarray(values), np.asarray(paths.noise_std)


def exact(position):
    signal, noise = dense(position, np.vstack([X, NEW]))
    matrix = signal + np.diag(np.pad(noise[:12], (0, len(NEW))))
    return student(matrix, Z, np.arange(12), 12 + np.arange(len(NEW)))


@pytest.mark.parametrize("balance", [-3.0, 0.0, 1.0], ids=["polynomial", "both", "residual"])
def test_draws_have_the_exact_mean_and_covariance(balance):
    changed = {"balance": np.float64(balance), "noise_level": np.float64(0.7)}
    position = flattened(named(MODEL, POSITION) | changed)
    (values, noise_std), (mean, covariance) = drawn(position, 8000), exact(position)
    assert_allclose(values[:4].mean(axis=0), mean, atol=1e-6)
    # 4,000 independent draws with Student's tails give a correlation to about 0.02.
    spread = np.sqrt(np.diag(covariance))
    errors = (np.cov(values.T) - covariance) / np.outer(spread, spread)
    assert np.sqrt(np.mean(errors**2)) < 0.04
    assert_allclose(values.std(axis=0), spread, rtol=0.12)
    signal, noise = dense(position, X)
    scale = (FREEDOM + Z @ np.linalg.solve(signal + np.diag(noise), Z)) / 12
    assert_allclose(np.mean(noise_std**2), scale * variances_at(position).noise, rtol=0.05)


def test_few_extra_centres_are_inflated_to_the_right_variance(monkeypatch):
    params = named(MODEL, POSITION) | {"balance": np.float64(2)}
    position = flattened(params | {"covariance": params["covariance"] | {"rate": np.float64(2)}})
    expected = np.diag(exact(position)[1]).mean()
    assert_allclose(drawn(position, 4000, extra=12)[0].var(axis=0).mean(), expected, rtol=0.15)
    monkeypatch.setattr(pathwise, "_MOST_INFLATION", 1.0)
    assert drawn(position, 4000, extra=12)[0].var(axis=0).mean() < 0.7 * expected


@pytest.mark.slow
def test_the_chain_samples_the_posterior():
    """With five runs, draws of the prior weighed by the likelihood are an independent answer."""
    prior = np.random.default_rng(0).normal(size=(6000, SIZE))
    weights = np.exp([log_likelihood(position, 5) for position in prior])
    found = bp.extend.sample(MODEL, [Observations(BASIS, X[:5], Z[:5])], draws=200, thinning=32)
    means = flattened(jax.tree.map(lambda draws: draws.mean(axis=(0, 1, 2)), found["params"]))
    error = np.sqrt(weights @ weights / weights.sum() ** 2 + 2 / 800)
    expected = np.average(prior, axis=0, weights=weights)
    assert np.abs(expected).max() > 4 * error
    assert_allclose(means, expected, atol=4 * error)


@pytest.mark.slow
def test_an_accelerator_runs_all_outputs_in_batches_that_lower_for_cuda():
    x = BASIS.design(30)
    y = np.c_[np.sin(x @ [1, 2, 0]), x[:, 0] * x[:, 1] - x[:, 2], np.tanh(x[:, 1] + x[:, 2])]
    card = machine.hardware()._replace(accelerated=True, slots=1)
    with (
        mock.patch.object(machine, "hardware", lambda: card),
        mock.patch.object(batches, "compiled", wraps=batches.compiled) as compiled,
    ):
        emulator = bp.emulate(BASIS, x, y, transform=None)
    assert_allclose(emulator.predict(x).value, y, atol=0.05)
    assert emulator.loo().relative_rmse[1] < 1e-3
    programs = {call.args[0].function: call.args for call in compiled.call_args_list}
    assert len(programs) == 3
    for function, _, *arguments in programs.values():
        assert len(jax.tree.leaves(arguments[2])[0]) >= 3
        text = jax.export.export(jax.jit(function), platforms=["cuda"])(*arguments).mlir_module()
        assert not re.search(r"callback|infeed|outfeed|stablehlo\.(send|recv)|@lapack", text)
