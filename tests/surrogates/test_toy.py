"""A kind of surrogate that is no polynomial, defined in this one file, answers every question.

Each draw is A exp(a + b/2) + sin 3c on three uniform inputs, and twice that plus 5.
"""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bspce_jax as bp
from bspce_jax._functions.base import AbstractFunction
from bspce_jax._inputs.runs import read_runs
from bspce_jax._results.result import Result
from tests.fixtures.problems import BASIS, X

NOISE, GAIN, OFFSET = 0.1, np.array([1.0, 2.0]), np.array([0.0, 5.0])
AMPLITUDES = np.random.default_rng(0).normal(1, 0.03, (2, 100))


def formula(amplitudes, x, xp=np):
    a, b, c = x[..., 0], x[..., 1], x[..., 2]
    first = xp.tensordot(amplitudes, xp.exp(a + b / 2), 0) + xp.sin(3 * c)
    return first[..., None] * GAIN + OFFSET


class Toy(AbstractFunction):
    amplitudes: np.ndarray
    inputs = BASIS._inputs
    outputs = 2
    shape = AMPLITUDES.shape

    def __call__(self, x, draws, outputs):
        return formula(self.amplitudes.ravel()[draws], x, jnp)[..., outputs]

    def observe(self, x, draws, outputs, normal):
        return self.evaluate(x, draws, outputs) + NOISE * normal


def closed_forms(amplitude):
    """The first output's mean and variance, and the parts of a, b, c and the pair (a, b)."""
    means = np.array([np.sinh(k) / k for k in (1, 0.5)])
    va, vb = np.array([np.sinh(2 * k) / (2 * k) for k in (1, 0.5)]) - means**2
    a, b, ab = (amplitude**2 * v for v in (va * means[1] ** 2, vb * means[0] ** 2, va * vb))
    c = 0.5 - np.sin(6) / 12 + 0 * a
    return amplitude * means.prod(), a + b + c + ab, a, b, c, ab


MEAN, VARIANCE, A, B, C, AB = closed_forms(AMPLITUDES)


@pytest.fixture(scope="module")
def toy():
    return Result(Toy(AMPLITUDES), read_runs(BASIS._inputs, X, formula(np.ones(()), X)))


def assert_well_inside(estimate, exact):
    """Draw by draw, the integration error is small beside the posterior's spread."""
    error = np.sqrt(((estimate.draws - exact) ** 2).mean(axis=(0, 1)))
    assert np.all(error <= 0.3 * exact.std(axis=(0, 1)) + 1e-4)


def test_moments(toy):
    assert_well_inside(toy.mean(), MEAN[..., None] * GAIN + OFFSET)
    assert_well_inside(toy.std(), np.sqrt(VARIANCE)[..., None] * GAIN)
    found = toy[0].mean(level=0.8)
    assert_allclose([found.lower, found.upper], np.quantile(MEAN, [0.1, 0.9]), atol=0.005)


@pytest.mark.parametrize("aggregate", [False, True])
def test_sobol_indices(toy, aggregate):
    sobol, whole = (toy.sobol(aggregate=True) if aggregate else toy[1].sobol()), VARIANCE[..., None]
    assert_well_inside(sobol.first, np.dstack([A, B, C]) / whole)
    assert_well_inside(sobol.total, np.dstack([A + AB, B + AB, C]) / whole)
    assert_well_inside(sobol.group(["a", "b"]), (A + B + AB) / VARIANCE)
    assert_well_inside(sobol.group(["b", "c"], total=True), (B + C + AB) / VARIANCE)
    pair = np.mean(AB / VARIANCE)
    assert_allclose(sobol.second.value, [[0, pair, 0], [pair, 0, 0], [0, 0, 0]], atol=5e-4)
    with pytest.raises(ValueError, match="no shares by term"):
        _ = sobol.terms.value


def test_predictions(toy):
    exact, found = formula(AMPLITUDES.ravel(), X[:5]), toy.predict(X[:5], level=0.8)
    assert_allclose(found.value, exact.mean(axis=0))
    assert_allclose(found.std, np.hypot(exact.std(axis=0), NOISE))
    assert_allclose(stats.norm.cdf(found.upper, exact, NOISE).mean(axis=0), 0.9, atol=0.03)
    assert_allclose(toy.predict(X[:5], noise=False).lower, np.quantile(exact, 0.025, axis=0))
    slope = jax.jit(jax.grad(toy[0].function()))(jnp.zeros(3))
    assert_allclose(slope, [AMPLITUDES.mean(), AMPLITUDES.mean() / 2, 3], rtol=1e-5)


def test_the_next_run_is_where_the_amplitude_shows_most(toy):
    assert_array_equal(toy.suggest(1, candidates=X)[0], X[np.argmax(X[:, 0] + X[:, 1] / 2)])


def test_plots(toy):
    bars, line, field, scatter = Figure().subplots(4)
    bp.plot.sobol(toy, ax=bars)
    widths = [bar.get_width() for bar in bars.containers[0]]
    assert_allclose(widths, [np.mean(part / VARIANCE) for part in (C, A, B)], atol=0.003)
    bp.plot.effects(toy, output=0, inputs=["c"], axes=[line])
    c, along = line.lines[0].get_data()
    assert_allclose(along, AMPLITUDES.mean() + np.sin(3 * c))
    bp.plot.field(toy, ax=field)
    assert_allclose(field.lines[0].get_ydata(), MEAN.mean() * GAIN + OFFSET, atol=0.01)
    bp.plot.predicted(toy, X, toy.y, ax=scatter)
    assert_allclose(scatter.lines[0].get_ydata(), formula(AMPLITUDES.mean(), X).ravel())
    with pytest.raises(TypeError, match="terms of one polynomial"):
        bp.plot.ranked_shares(toy)


def test_a_tree_of_surrogates_is_saved(toy, tmp_path):
    toy[1].save(tmp_path / "model")
    assert_array_equal(bp.load(tmp_path / "model").predict(X).upper, toy[1].predict(X).upper)
