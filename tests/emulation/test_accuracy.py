"""`emulate` against closed forms, on responses that a plain expansion follows badly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import expit

import bspce_jax as bp
from tests.fixtures.problems import UNIFORM

pytestmark = pytest.mark.slow


def emulated(first, simulator, runs=40, **options):
    """The emulator, new points, and their true results."""
    basis = bp.Basis([first, UNIFORM, UNIFORM], 1)
    x, new = basis.design(runs), basis.design(1000, method="random", seed=1)
    emulator = bp.emulate([first, UNIFORM, UNIFORM], x, simulator(*x.T), **options)
    return emulator, new, simulator(*new.T)


def error(emulator, new, true):
    return np.sqrt(np.mean((emulator.predict(new).value - true) ** 2)) / true.std()


def test_a_skewed_input_that_saturates():
    law = stats.gamma(0.3, scale=600)
    first, second = (
        integrate.quad(lambda p, n=n: (3 * law.ppf(p) / (law.ppf(p) + 100)) ** n, 0, 1)[0]
        for n in (1, 2)
    )
    emulator, *_ = emulated(law, lambda k, b, c: 3 * k / (k + 100) + b + c / 2)
    assert_allclose(emulator.std().value, np.sqrt(second - first**2 + 1.25 / 3), rtol=0.03)


def test_an_input_that_spans_decades():
    found = emulated(stats.loguniform(1e-22, 1e-18), lambda k, b, c: np.log10(k) + b + c / 2)
    assert error(*found) < 1e-4


@pytest.mark.filterwarnings("ignore:.*distinct points")
def test_repeats_of_every_possible_point_leave_no_doubt():
    x = np.tile([[a, b] for a in (0, 1) for b in (0, 1, 2)], (4, 1))
    y = np.tile([3.0, -1, 4, 1, -5, 9], 4)
    emulator = bp.emulate([bp.Empirical([0, 1]), bp.Empirical([0, 1, 2])], x, y)
    assert emulator.loo().relative_rmse < 0.01
    assert_allclose(emulator.predict(x[:6]).value, y[:6], atol=0.01)
    assert_allclose(emulator.std().value, y.std(), rtol=0.01)


def test_a_fault_of_the_runs_is_told_before_the_wait(monkeypatch):
    monkeypatch.setattr(
        "bspce_jax._workflows.emulate.entry.emulate_columns", lambda *_, **__: pytest.fail("late")
    )
    with pytest.raises(bp.BspceWarning, match="-9999"):
        emulated(UNIFORM, lambda a, b, c: np.where(a > 0.9, -9999, a + b + c))


def test_bounds_hold():
    emulator, new, true = emulated(UNIFORM, lambda a, b, c: expit(6 * a + 3 * b + c), bounds=(0, 1))
    predicted = emulator.predict(new)
    assert 0 <= predicted.draws.min() <= predicted.draws.max() <= 1
    assert 0 <= predicted.lower.min() <= predicted.upper.max() <= 1
    assert error(emulator, new, true) < 1e-3


@pytest.mark.filterwarnings("ignore:The fit is poor")
def test_a_back_transform_with_a_pole_blows_nothing_up():
    def simulator(a, b, c):
        return 1 / (0.05 + (a + b / 2) ** 2 + np.abs(c) / 5)

    emulator, new, true = emulated(bp.Normal(0, 1), simulator, runs=14, transform=-1)
    predicted = emulator.predict(new)
    assert predicted.draws.max() < 200 * emulator.y.max()  # the documented ceiling
    assert predicted.value.max() < 2 * simulator(0, 0, 0)
    assert emulator.std().upper < 3 * true.std()


@pytest.mark.filterwarnings("ignore:The fit is poor")
@pytest.mark.parametrize("noise", [0, 0.1])
def test_the_error_and_the_intervals_are_honest_on_a_bump(noise):
    random = np.random.default_rng(0)

    def simulator(a, b, c):
        return 1 / (1 + 4 * (a - b * c) ** 2) + np.abs(c) / 3 + random.normal(0, noise, len(a))

    emulator, new, true = emulated(UNIFORM, simulator)
    band = emulator.predict(new, level=0.9)
    assert 0.78 < np.mean((band.lower <= true) & (true <= band.upper)) < 0.99
    assert 0.5 < emulator.loo().relative_rmse / error(emulator, new, true) < 2.5
