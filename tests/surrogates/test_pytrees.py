"""`function()` and `functions(draws)` of every kind of result, new or from an earlier release."""

import pickle
import subprocess
import sys
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from tests.fixtures.problems import BASIS, ROOT, X, three_outputs


def saved(name, version=2):
    return bp.load(ROOT / "tests" / "fixtures" / f"version-{version}" / f"{name}.bspce")


def a_map():
    basis = bp.Basis([bp.Uniform(1, 2)] * 2, 2)
    x = basis.design(12)
    y = np.multiply.outer(x[:, 0] / x[:, 1], np.arange(1.0, 7).reshape(2, 3))
    return bp.emulate(basis, x, y)


RESULTS = {
    "fit": three_outputs,
    "one output of a fit": lambda: three_outputs()[1],
    "least squares": lambda: bp.least_squares(BASIS, X, three_outputs().y),
    "selected, format 1": lambda: saved("selected", 1),
    "emulator": lambda: saved("emulator"),
    "dependent": lambda: saved("dependent"),
    "curve": lambda: saved("curve"),
    "part of a curve": lambda: saved("curve")[[9, 4]],
    "map": a_map,
}
SLOW = ("map", "curve", "part of a curve")
made = cache(lambda name: RESULTS[name]())


@pytest.fixture(params=[pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW)) for n in RESULTS])
def result(request):
    return made(request.param)


def points_of(result):
    return getattr(result, "x", X)


def assert_close(found, expected, share=2e-5):
    assert found.shape == expected.shape
    assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max())


def test_the_mean_is_an_argument_of_jit_and_keeps_its_digits(result):
    function, x = pickle.loads(pickle.dumps(result.function())), points_of(result)[:6]
    found = jax.jit(lambda f, x: f(x))(function, x.reshape(2, 3, -1))
    expected = result.predict(x).value
    assert found.dtype == jnp.float32
    assert_close(found, expected.reshape(2, 3, *expected.shape[1:]))
    assert sum(leaf.size for leaf in jax.tree.leaves(function)) > 0


EXPORT = """
import pickle, sys, jax
functions, x = pickle.load(sys.stdin.buffer)
points = jax.ShapeDtypeStruct(jax.export.symbolic_shape(f"points, {x.shape[1]}"), x.dtype)
found = [jax.export.export(jax.jit(f))(points).call(x) for f in functions]
pickle.dump(jax.device_get(found), sys.stdout.buffer)
"""


@pytest.mark.parametrize("name", ["fit", "emulator", pytest.param("curve", marks=pytest.mark.slow)])
def test_another_process_exports_them_for_any_number_of_points(name):
    # Here the kernels' annotations are checked, and that check knows no symbolic shapes.
    result, x = made(name), made(name).x[:3]
    sent = pickle.dumps(([result.function(), result.functions(1)], x.astype("float32")))
    mean, first = pickle.loads(subprocess.check_output([sys.executable, "-c", EXPORT], input=sent))
    assert_close(mean, result.predict(x).value)
    assert_close(first, result.predict(x, noise=False).draws[0, :1])


def test_draws_are_those_of_the_predictions(result, x64):
    x = points_of(result)[:3] * 0.99 + 0.01 * points_of(result)[3:6]
    draws = result.predict(x, noise=False).draws
    draws = draws.reshape(-1, *draws.shape[2:])
    count = min(5, len(draws))
    functions = pickle.loads(pickle.dumps(result.functions(count)))
    found = jax.jit(lambda f, x: f(x))(functions, x)
    assert_close(found, draws[np.arange(count) * len(draws) // count], 1e-8)


@pytest.mark.parametrize("name", ["fit", "emulator"])
def test_gradients_in_single_precision_are_those_in_double(name):
    function, x = made(name).function(), made(name).x[:4]

    def slopes(f, x):
        return jax.vmap(jax.grad(lambda point: f(point).sum()))(x)

    # The derivative of what is compiled already, whose leaves are tracers.
    inside = jax.jit(jax.grad(jax.jit(lambda x, f: f(x).sum())))(x, function)
    steps = 1e-4 * np.eye(x.shape[1])
    above, below = (
        np.array([made(name).predict(x + s).value.reshape(4, -1).sum(axis=1) for s in sign * steps])
        for sign in (1, -1)
    )
    for found in (inside, jax.jit(slopes)(function, x)):
        assert_close(found, (above - below).T / 2e-4, 1e-4)


def test_the_arguments_dtype_is_kept(x64):
    function, x = made("emulator").function(), made("emulator").x
    assert jax.eval_shape(function, x.astype("float32")).dtype == jnp.float32
    assert jax.eval_shape(function, x).dtype == jnp.float64


@pytest.mark.parametrize(
    ("draws", "error", "message"),
    [
        (0, ValueError, "draws must be at least 1"),
        (513, ValueError, "draws must be at most 512"),
        (2.0, TypeError, "draws must be a whole number"),
    ],
)
def test_the_number_of_draws_is_checked(draws, error, message):
    with pytest.raises(error, match=message):
        made("emulator").functions(draws)


@pytest.mark.parametrize("name", [n for n in RESULTS if n not in ("least squares", "map")])
def test_a_result_is_saved_again_and_pickled_whole(name, tmp_path):
    result = made(name)
    expected = result.predict(result.x).draws
    result.save(tmp_path / "model")
    for again in (bp.load(tmp_path / "model"), pickle.loads(pickle.dumps(result))):
        assert (type(again), again.dependent) == (type(result), result.dependent)
        assert_array_equal(again.predict(result.x).draws, expected)


def test_a_question_changes_no_functions_structure():
    """Or `jit` would compile again."""
    result = bp.load(ROOT / "tests" / "fixtures" / "version-2" / "emulator.bspce")
    before = jax.tree.structure(result.functions(4))
    assert np.isfinite(result.predict(result.x).upper).all()
    assert jax.tree.structure(result.functions(4)) == before
