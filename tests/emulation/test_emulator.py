"""What an emulator offers, on a product whose moments are known and on a sum."""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from unittest import mock

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from bspce_jax._workflows.emulate import column
from bspce_jax.sklearn import BayesianEmulator

INPUTS = {"a": bp.Uniform(1, 3), "b": bp.Uniform(1, 2)}
X = bp.Basis(INPUTS, 1).design(20)
NEW = bp.Basis(INPUTS, 1).design(50, method="random", seed=1)


def simulator(x):
    a, b = x.T
    return pd.DataFrame({"ratio": a**2 / b, "sum": np.sin(2 * a) - b + 1})


Y = simulator(X)


@cache
def emulator():
    return bp.emulate(INPUTS, X, Y)


def test_answers_are_in_the_units_of_y():
    ratio = emulator()["ratio"]
    mean, square = 13 / 3 * np.log(2), 121 / 5 / 2
    first = [(121 / 5 - (13 / 3) ** 2) * np.log(2) ** 2, (13 / 3) ** 2 * (0.5 - np.log(2) ** 2)]
    assert_allclose(ratio.mean().value, mean, rtol=1e-3)
    assert_allclose(ratio.std().value ** 2, square - mean**2, rtol=3e-3)
    assert_allclose(ratio.sobol().first.value, np.array(first) / (square - mean**2), atol=3e-3)
    assert_allclose(emulator().predict(NEW).value, simulator(NEW), atol=2e-3)
    assert emulator().caveats == ()


def test_it_says_what_it_chose():
    assert re.fullmatch(r"log y, log x; .*\d+%", emulator().choices["ratio"])
    assert emulator().choices["sum"] in str(emulator())
    parts = emulator()["ratio"].models
    assert sum(part.weight for part in parts) == pytest.approx(1)
    assert_allclose(parts[0].posterior.predict(NEW).value, np.log(simulator(NEW).ratio), atol=0.02)


def test_the_function_under_jit_and_grad():
    function = emulator()["ratio"].function()
    slopes = jax.jit(jax.grad(function))(np.array([2, 1.5], np.float32))
    assert_allclose(slopes, [4 / 1.5, -4 / 1.5**2], rtol=2e-3)


def test_a_saved_emulator_gives_the_same_answers(tmp_path):
    emulator().save(tmp_path / "model")
    loaded = bp.load(tmp_path / "model")
    assert isinstance(loaded, bp.Emulator)
    assert loaded.choices == emulator().choices
    assert_array_equal(loaded.predict(NEW).draws, emulator().predict(NEW).draws)
    assert_array_equal(loaded.loo().predicted, emulator().loo().predicted)


def test_runs_are_suggested_where_there_are_none():
    low = X * [1, 0.3] + [0, 0.7]
    with pytest.warns(bp.BspceWarning, match="cover only part"):
        partial = bp.emulate(INPUTS, low, np.sin(low.prod(axis=1)))
    assert partial.suggest(2)[0, 1] > 1.7


@pytest.mark.slow
def test_an_executor_and_a_resumed_checkpoint_give_the_same_draws(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        bp.emulate(INPUTS, X, Y, executor=pool, checkpoint=tmp_path / "kept")
    next((tmp_path / "kept").glob("*.zip")).write_bytes(b"torn")
    with mock.patch.object(column, "emulate_column", wraps=column.emulate_column) as worked:
        resumed = bp.emulate(INPUTS, X, Y, checkpoint=tmp_path / "kept")
    assert worked.call_count == 1
    assert_array_equal(resumed.predict(NEW).draws, emulator().predict(NEW).draws)
    with pytest.raises(ValueError, match="checkpoint"):
        bp.emulate(INPUTS, X[1:], Y[1:], checkpoint=tmp_path / "kept")


@pytest.mark.slow
def test_copies_gaps_and_constants():
    y = Y.assign(level=7.0)
    y.loc[3, "sum"] = np.nan
    with pytest.warns(bp.BspceWarning):
        found = bp.emulate(INPUTS, np.vstack([X, X]), np.vstack([y, y]), missing="skip")
    assert {caveat.kind for caveat in found.caveats} == {"repeats", "gaps", "constant"}
    assert_array_equal(found[0].predict(NEW).draws, emulator()[0].predict(NEW).draws)
    assert_array_equal(np.isnan(found.loo().predicted), np.isnan(np.vstack([y, y])))
    assert_allclose(found.predict(NEW).value, simulator(NEW).assign(level=7), atol=5e-3)


@pytest.mark.slow
def test_the_regressor():
    frame = pd.DataFrame(X, columns=list(INPUTS))[["b", "a"]]
    model = BayesianEmulator(INPUTS).fit(frame, Y)
    mean, std = model.predict(pd.DataFrame(NEW, columns=list(INPUTS))[["b", "a"]], return_std=True)
    assert_allclose(mean, emulator().predict(NEW).value)
    assert_allclose(std, emulator().predict(NEW).std, rtol=0.3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"transform": "cubic"}, "transform must be"),
        ({"transform": "log"}, "'sum' is .* needs positive values"),
        ({"transform": "logit"}, "strictly between"),
        ({"bounds": (0, None)}, "below its lower bound"),
        ({"bounds": (2, 1)}, "lower below upper"),
        ({"y": Y.mask(Y > 7)}, 'missing="skip"'),
        ({"x": X[:3], "y": Y[:3]}, "4 or more different points"),
        ({"x": np.resize(X, (3001, 2))}, "at most 3,000 runs"),
        ({"inputs": bp.Basis(INPUTS, 0)}, "only the constant"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        bp.emulate(**{"inputs": INPUTS, "x": X, "y": Y} | arguments)
