"""Inputs of the kinds that trip up polynomial chaos and sampling libraries.

Those that need no fit are in tests/basis.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from bspce_jax._workflows.fit import effort
from tests.fixtures.problems import BASIS, UNIFORM, X, Y, brief_fit, fit, python, row, three_outputs

both_priors = pytest.mark.parametrize("prior", [None, bp.R2D2()], ids=["default", "R2D2"])
both_fits = pytest.mark.parametrize("method", [bp.fit, bp.least_squares])


def changed(array, place, value):
    array = array.copy()
    array[place] = value
    return array


@both_priors
def test_constant_and_tiny_outputs(prior):
    with pytest.warns(bp.BspceWarning, match="constant for output 'y2'"):
        posterior = bp.fit(BASIS, X, np.c_[X[:, 0], np.full(40, 0.1), 1e-12 * X[:, 1]], prior=prior)
    assert (posterior.mean().value[1], posterior.std().value[1]) == (0.1, 0)
    assert_allclose(posterior.std().value, np.array([1, 0, 1e-12]) / np.sqrt(3), rtol=0.01)
    with pytest.warns(bp.BspceWarning, match="NaN for output 'y2'"):
        first = posterior.sobol().first.value
    assert_allclose(first, [[1, 0, 0], [np.nan] * 3, [0, 1, 0]], atol=0.01)


@both_fits
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_values_that_are_not_finite(method, value):
    with pytest.raises(ValueError, match=r"x\[7, 2\] \(row 7, column 2 'c'\)"):
        method(BASIS, changed(X, (7, 2), value), Y)
    with pytest.raises(ValueError, match=r"y\[5, 1\] \(row 5, column 1\)"):
        method(BASIS, X, changed(Y, (5, 1), value))
    with pytest.raises(ValueError, match=r"y\[5\] \(row 5\)"):
        method(BASIS, X, changed(Y[:, 0], 5, value))


@pytest.mark.slow
@both_priors
def test_normal_input_far_from_zero(prior):
    basis = bp.Basis([bp.Normal(1e6, 1)], degree=8)
    x = basis.design(40)
    posterior = bp.fit(basis, x, x[:, 0], prior=prior)
    assert_allclose([posterior.mean().value - 1e6, posterior.std().value], [0, 1], atol=0.01)


@pytest.mark.slow
@both_priors
@pytest.mark.parametrize("seed", range(4))
def test_no_noise(prior, seed):
    basis = bp.Basis([UNIFORM], degree=8)
    x = basis.design(40, seed=seed)
    posterior = bp.fit(basis, x, 2 * x[:, 0], prior=prior, seed=seed)
    assert_allclose(posterior.std().value, 2 / np.sqrt(3), rtol=0.01)
    assert np.isfinite(posterior.coefficients).all()
    assert np.isfinite(posterior.noise).all()
    assert posterior.diagnostics.divergences == 0


@pytest.mark.slow
def test_a_hundred_inputs_and_5151_terms():
    basis = bp.Basis([UNIFORM] * 100, degree=2)
    x = basis.design(150)
    sampler = bp.Gibbs(chains=1, warmup=40, draws=10, max_thinning=1)
    posterior = brief_fit(x[:, 0] + 2 * x[:, 99], basis=basis, x=x, prior=None, sampler=sampler)
    first = posterior.sobol().first.value
    assert_allclose(first[[0, 99]], [0.2, 0.8], rtol=0.01)


def test_three_values_cap_the_degree():
    basis, x = bp.Basis([bp.Empirical([0, 1, 2])], degree=5), np.arange(30) % 3
    posterior = bp.fit(basis, x, x**2, prior=bp.R2D2())
    assert basis.indices.max() == 2
    assert_allclose([posterior.mean().value, posterior.std().value ** 2], [5 / 3, 26 / 9], 0.01)


@both_fits
def test_training_value_outside_the_support(method):
    with pytest.raises(ValueError, match=r"row 3, column 1 'b'\) is 1.01, outside the support"):
        method(BASIS, changed(X, (3, 1), 1.01), Y)


def test_rounding_at_the_bounds_is_accepted():
    x = changed(X, (3, 1), 1 + 1e-12)
    assert_allclose(bp.least_squares(BASIS, x, x[:, 1]).std().value, 1 / np.sqrt(3))


def test_prediction_outside_the_support():
    with pytest.warns(bp.BspceWarning, match="1.5, outside the support"):
        assert_allclose(three_outputs()[0].predict([0, 1.5, 0]).value, 4, atol=0.2)


@both_fits
def test_transposed_x(method):
    with pytest.raises(ValueError, match="transpose it"):
        method(BASIS, X.T, Y)


def test_correlated_inputs():
    x = np.c_[X[:, :2], 0.8 * X[:, 0] + 0.2 * X[:, 2]]
    with pytest.warns(bp.BspceWarning, match="'a' and 'c' are strongly.*assume independent"):
        fit(x, x=x)


@both_priors
def test_aggregated_indices(prior):
    sobol = bp.fit(BASIS, X, X[:, :2] * [1, 3], prior=prior).sobol(aggregate=True)
    assert_allclose(sobol.first.value, [0.1, 0.9, 0], atol=0.001)


@both_priors
def test_pure_interaction(prior):
    posterior = bp.fit(BASIS, X, X[:, :2] * X[:, 1:], prior=prior)
    sobol = posterior[0].sobol()
    assert_allclose(sobol.terms.value, np.eye(10)[row(1, 1, 0)], atol=0.01)
    assert_allclose([sobol.first.value, sobol.total.value], [[0, 0, 0], [1, 1, 0]], atol=0.01)
    assert_array_equal(posterior.select().selected, [[row(1, 1, 0)], [row(0, 1, 1)]])


@pytest.mark.slow
def test_easy_outputs_do_not_run_as_long_as_a_hard_one(monkeypatch):
    steps, phases = np.zeros(3, int), effort.phases

    def counting(trace, *options):
        for phase in phases(trace, *options):
            steps[trace.stream] += phase.steps
            yield phase

    monkeypatch.setattr(effort, "phases", counting)
    basis, x = bp.Basis([UNIFORM] * 3, degree=3), X[:15]
    noise = np.random.default_rng(0).standard_normal(15)
    thinning = fit(
        np.c_[x[:, :2], noise], basis=basis, x=x, prior=bp.DecayR2D2()
    ).diagnostics.thinning
    assert thinning[:2].max() < thinning[2]
    assert steps[:2].max() < steps[2]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The fit is poor")
def test_selecting_more_terms_than_the_runs_can_carry():
    posterior = fit(Y[:5], x=X[:5])
    with pytest.warns(bp.BspceWarning, match="size=8 is capped at 4"):
        assert posterior.select(8).selected.shape == (3, 4)


@pytest.mark.slow
def test_load_in_a_new_process(tmp_path):
    posterior = three_outputs()
    posterior.save(tmp_path / "model")
    code = """
import sys
import bspce_jax as bp

posterior = bp.load(sys.argv[1])
found = posterior.predict(posterior.x / 2)
print(*(part.tobytes().hex() for part in (found.value, found.lower, found.upper)))
"""
    expected = posterior.predict(X / 2)
    parts = (expected.value, expected.lower, expected.upper)
    assert python(code, tmp_path / "model").split() == [part.tobytes().hex() for part in parts]
