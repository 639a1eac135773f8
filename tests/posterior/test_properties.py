import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from tests.fixtures.problems import BASIS, X, Y, brief_fit, fit, three_outputs

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=6)


@st.composite
def outputs(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    signal = BASIS(X) @ random.standard_normal((10, 3))
    return signal + 10 ** draw(st.floats(-8, -1)) * random.standard_normal(signal.shape)


def assert_same_posterior(found, expected):
    """Means within Monte Carlo error, for two sets of draws with an ESS of 400 or more."""
    error = expected.std(axis=(0, 1)) * np.sqrt(2 / 400)
    assert (np.abs((found - expected).mean(axis=(0, 1))) <= 5 * error).all()


@seeded
@given(st.floats(-150, 150), st.floats(-1e6, 1e6), st.floats(-20, 20), st.floats(-1e3, 1e3))
def test_units_do_not_matter(y_power, y_offset, x_power, x_offset):
    y_unit, x_unit = 10**y_power, 10**x_power
    basis = bp.Basis([bp.Uniform((x_offset - 1) * x_unit, (x_offset + 1) * x_unit)] * 3, degree=2)
    found = fit((Y + y_offset) * y_unit, basis=basis, x=(X + x_offset) * x_unit)
    coefficients = found.coefficients / y_unit - y_offset * np.eye(10)[0]
    assert_same_posterior(coefficients, three_outputs().coefficients)
    assert_same_posterior(found.noise / y_unit, three_outputs().noise)


@seeded
@given(st.permutations(range(3)), st.permutations(range(3)), st.permutations(range(40)))
def test_order_does_not_matter(inputs, columns, runs):
    found = fit(Y[np.ix_(runs, columns)], x=X[np.ix_(runs, inputs)]).sobol().total.draws
    assert_same_posterior(found, three_outputs().sobol().total.draws[:, :, columns][..., inputs])


@seeded
@given(outputs())
def test_sobol_indices_add_up(y):
    sobol = brief_fit(y).sobol()
    first, pairs = sobol.first.draws, sobol.second.draws.sum(axis=-1)
    assert_allclose(sobol.terms.draws.sum(axis=-1), 1)
    assert_allclose((first + pairs / 2).sum(axis=-1), 1)
    assert_allclose(first + pairs, sobol.total.draws)
    assert_allclose(sobol.group([0, 1]).draws + sobol.group([2], total=True).draws, 1)


@seeded
@given(outputs(), st.integers(0, 2**70), st.sampled_from([0, [2, 0], slice(None)]))
def test_save_and_load(tmp_path_factory, y, seed, key):
    posterior, path = brief_fit(y, seed=seed)[key], tmp_path_factory.mktemp("saved") / "model"
    posterior.save(path)
    loaded = bp.load(path)
    assert loaded.output_names == posterior.output_names
    assert_array_equal(loaded.coefficients, posterior.coefficients, strict=True)
    assert_array_equal(loaded.predict(X).lower, posterior.predict(X).lower, strict=True)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [2.0**-665, 2.0**665], ids=["1e-200", "1e200"])
def test_extreme_units(many, sparse, unit):
    """A power of two changes no rounding, so the draws are the same."""
    found = fit(Y * unit)
    assert_allclose(found.std().upper / unit, many.std().upper)
    assert_allclose(found.predict(X).lower / unit, many.predict(X).lower)
    assert_allclose(found.sobol().total.value, many.sobol().total.value)
    assert_allclose(found.sobol(aggregate=True).first.value, many.sobol(aggregate=True).first.value)
    assert_allclose(found.loo().elpd + 40 * np.log(unit), many.loo().elpd)
    assert_array_equal(found.suggest(3), many.suggest(3))
    assert_array_equal(found.select(4).selected, sparse.selected)
    assert "nan" not in str(found) + str(found[0])
