"""The choice of columns, tried on new runs with no sampler."""

from functools import cache

import numpy as np
import pytest
from scipy.special import expit, ndtri

import bspce_jax as bp
from bspce_jax._workflows.fields.components import filled
from bspce_jax._workflows.fields.kriging import Kriging, folds_of, predicted, standard_inputs
from bspce_jax._workflows.fields.powers import best_power
from bspce_jax._workflows.fields.representation import represent
from bspce_jax._workflows.fields.warps import read_curves

GRID = np.linspace(0, 1, 80)
X, NEW = np.split(np.random.default_rng(0).random((124, 2)), [24])
TENSOR = np.stack(np.meshgrid(*[np.linspace(0.1, 0.9, 4)] * 3), axis=-1).reshape(-1, 3)


def leaving_front(x, grid=GRID):
    return (1 + x[:, 1:]) * expit((0.2 + 0.95 * x[:, :1] - grid) / 0.015)


def two_peaks(x, grid=GRID):
    first, second = 0.15 + 0.2 * x[:, :1], 0.6 + 0.25 * x[:, 1:]
    return np.exp(-(((grid - first) / 0.04) ** 2)) + 2 * np.exp(-(((grid - second) / 0.04) ** 2))


def oscillation(x, grid=GRID):
    return np.exp(-x[:, 1:] * grid) * np.cos((20 + 15 * x[:, :1]) * grid)


def shock_on_a_still_background(x, grid=GRID):
    return (1 + x[:, 1:] / 3) * np.sin(7 * grid) + expit((0.3 + 0.4 * x[:, :1] - grid) / 0.006)


def predict(found, x=X, new=NEW):
    encoding = found.encodings[0]
    columns = predicted((x - 0.5) * 12**0.5, encoding.emulated, (new - 0.5) * 12**0.5)
    return encoding.decoder(columns, np.arange(found.y.shape[1]))


def error(values, true):
    return np.sqrt(np.mean((values - true) ** 2) / true.var(axis=0).mean())


@cache
def represented(function, with_grid=True):
    return represent(X, function(X), GRID if with_grid else None, one_unit=True, scales=False)


@pytest.mark.parametrize(
    "function", [leaving_front, two_peaks, oscillation, shock_on_a_still_background]
)
def test_alignment_predicts_new_runs_far_better_than_components(function):
    aligned, plain = (error(predict(represented(function, flag)), function(NEW)) for flag in (1, 0))
    assert aligned < min(0.05, plain / 3)


def test_narrow_peaks_that_move_to_and_fro_are_found_by_dynamic_programming():
    grid = np.linspace(0, 1, 150)

    def peaks(x):
        places = 0.2 + 0.15 * np.sin(6 * x[:, :1]), 0.65 + 0.25 * np.cos(5 * x[:, 1:])
        up, down = (np.exp(-(((grid - place) / 0.012) ** 2)) for place in places)
        return up - 0.8 * down

    found = represent(X, peaks(X), grid, one_unit=True, scales=False)
    assert error(predict(found), peaks(NEW)) < 0.12


def test_noise_is_blurred_before_alignment_and_not_followed_by_the_warp():
    grid = np.linspace(0, 1, 300)
    y = two_peaks(X, grid) + 0.15 * np.random.default_rng(1).normal(size=(24, 300))
    found = represent(X, y, grid, one_unit=True, scales=False)
    assert error(predict(found), two_peaks(NEW, grid)) < 0.16


def test_a_skewed_input_is_ranked():
    x = standard_inputs(np.exp(3 * ndtri(X)))
    y = np.sin(3 * X[:, 0]) + X[:, 1]
    assert np.std(Kriging.fit(x, y).left_out() - y) < 0.3 * np.std(y)


def test_a_front_is_predicted_outside_the_window():
    assert (X[:, 0] > 0.92).any()
    beyond = np.array([[0.99, 0.5]])
    np.testing.assert_allclose(predict(represented(leaving_front), new=beyond), 1.5, atol=0.02)


def test_reversing_and_rescaling_change_nothing():
    y = 5e100 - 3e100 * two_peaks(X)[:, ::-1]
    other = represent(X, y, 7 - 1e-3 * GRID[::-1], one_unit=True, scales=False)
    restored = (5 - predict(other)[:, ::-1] / 1e100) / 3
    np.testing.assert_allclose(restored, predict(represented(two_peaks)), atol=2e-3)


def test_an_irregular_grid_is_aligned_by_its_positions():
    grid = np.sort(np.random.default_rng(1).random(150))
    found = represent(X, two_peaks(X, grid), grid, one_unit=True, scales=False)
    assert error(predict(found), two_peaks(NEW, grid)) < 0.08


def test_a_linear_field_is_left_unaligned():
    found = represent(X, X @ [np.sin(3 * GRID), GRID], GRID, one_unit=True, scales=True)
    assert [one.decoder.linear for one in found.encodings] == [True]
    assert found.columns.shape[1] == 2


@pytest.mark.slow
def test_runs_beyond_the_validated_sample_are_aligned_too():
    x = np.random.default_rng(2).random((230, 2))
    y = expit((0.2 + 0.6 * x[:, :1] - GRID) / 0.004) * (1 + x[:, 1:])
    encoding = represent(x, y, GRID, one_unit=True, scales=False).encodings[0]
    assert abs(np.corrcoef(encoding.columns[:, 0], x[:, 0])[0, 1]) > 0.99
    assert error(encoding.decoder(encoding.emulated, np.arange(80)), y) < 0.05


def test_outputs_in_different_units_share_components_if_they_are_related():
    related = X @ np.random.default_rng(3).normal(size=(2, 30)) * np.logspace(-8, 8, 30)
    found = represent(X, related, None, one_unit=False, scales=False)
    assert found.columns.shape[1] == 2
    decoded = found.encodings[0].decoder(found.columns, np.arange(30))
    np.testing.assert_allclose(decoded, related, rtol=1e-6)

    x = np.random.default_rng(4).random((30, 12))
    assert represent(x, np.sin(5 * x), None, one_unit=False, scales=False) is None


def test_an_output_that_the_components_would_blur_is_emulated_alone():
    rng = np.random.default_rng(5)
    noisy = X[:, :1] * rng.normal(size=40) + 0.1 * rng.normal(size=(24, 40))
    y = np.column_stack([noisy, np.sin(4 * X[:, 1])])
    found = represent(X, y, None, one_unit=False, scales=False)
    assert 40 in found.encodings[0].independent
    np.testing.assert_allclose(predict(found)[:, 40], np.sin(4 * NEW[:, 1]), atol=0.01)


def test_the_power_that_extrapolates_is_found_on_a_tensor_grid():
    # The logarithm makes this additive, and would win if single runs were left out.
    position = 0.1 * np.sqrt((2 + TENSOR[:, 0]) * (3 + TENSOR[:, 1]) / TENSOR[:, 2])
    assert best_power(standard_inputs(TENSOR), position, [0.0]).exponent == -2
    assert best_power(standard_inputs(TENSOR), 1 + TENSOR @ [1, 2, 3], [0.0]).exponent == 1


def test_a_tensor_grid_is_validated_without_whole_levels():
    folds, y = folds_of(TENSOR), np.sin(9 * TENSOR[:, 0]) + TENSOR[:, 1]
    model = Kriging.fit(standard_inputs(TENSOR), y)
    assert sorted(np.concatenate([out[counted] for out, counted in folds])) == list(range(64))
    assert np.std(model.left_out() - y) < 0.01 < 0.2 < np.std(model.left_out(folds) - y)
    assert not folds_of(X)


def test_length_scales_stay_above_the_spacing_of_a_tensor_grid():
    data = bp.datasets.simulate_co2(64)
    encoding = represent(data.x, data.y, data.radii, one_unit=True, scales=True).encodings[0]
    x, new = ((points - data.x.mean(0)) / data.x.std(0) for points in (data.x, data.test_x[:300]))
    columns = [Kriging.fit(x, column, trending=True).at(new) for column in encoding.emulated.T]
    found = encoding.decoder(np.column_stack(columns), np.arange(250))
    assert error(found, bp.datasets.co2_model()(data.test_x[:300])) < 0.15


def test_what_a_run_does_not_show_is_filled_from_the_others():
    rows = X @ [np.sin(5 * GRID), np.cos(2 * GRID)]
    shown = np.linspace(0.5, 1.6, 24)[:, None] > GRID
    np.testing.assert_allclose(filled(np.where(shown, rows, 9), shown), rows, atol=1e-4)


def test_curves_are_read_accurately_and_a_jump_does_not_ring():
    fine = np.linspace(0, 1, 999)
    wave, jump = read_curves(GRID, np.array([np.sin(30 * GRID), GRID > 0.4]), fine)
    np.testing.assert_allclose(wave, np.sin(30 * fine), atol=2e-3)
    assert jump.min() > -1e-12 and jump.max() < 1 + 1e-12
