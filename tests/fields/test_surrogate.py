"""A field around hand-made columns, against closed forms."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import bspce_jax as bp
from bspce_jax._common.namespace import namespace_of
from bspce_jax._functions.base import AbstractFunction
from bspce_jax._functions.decoder import Decoder
from bspce_jax._functions.field import Field
from bspce_jax._functions.warping import BoundedPower, Knots, Warping
from bspce_jax._inputs.runs import read_runs
from bspce_jax._results.result import Result

LAW = bp.Basis([bp.Uniform(0, 1)] * 2, 1)._inputs
X = np.random.default_rng(0).random((5, 2))


class Columns(AbstractFunction):
    """Some of the inputs, as they are, in every draw."""

    chosen: tuple
    inputs = LAW
    shape = (1, 400)
    outputs = property(lambda self: len(self.chosen))

    def __call__(self, x, draws, outputs):
        return namespace_of(x).tile(x[:, np.array(self.chosen)[outputs]], (len(draws), 1, 1))


def front(points):
    """A step of height 1 + x2 at x1."""
    axis = np.linspace(-1, 2, 6001)
    step = np.clip(0.5 - (axis - 0.5) / 0.001, 0, 1)
    common = np.array([0, 0.5, 1])
    knots = Knots(common, common - 0.5, np.ones((1, 3)), 1)
    warping = Warping("shift", knots, (BoundedPower(-1, 1, 1),), np.linspace(0, 1, points), (-1, 2))
    return Decoder(step, step[None], 1, np.zeros(points), warping)


def result(*decoders, weights=(1.0,)):
    outputs = len(decoders[0].noise_std)
    latent = Columns(sum(((0, 1)[-one.width :] for one in decoders), ()))
    field = Field(latent, decoders, np.array(weights), np.full(outputs, np.nan))
    return Result(field, read_runs(LAW, X, np.zeros((5, outputs))))


@pytest.mark.parametrize("points", [11, pytest.param(3000, marks=pytest.mark.slow)])
def test_moments_and_indices_of_a_moving_step_are_in_the_grids_coordinates(points):
    found, inner = result(front(points)), slice(points // 10, -points // 10)
    reached = 1 - np.linspace(0, 1, points)[inner]
    variance = 7 / 3 * reached - (1.5 * reached) ** 2
    np.testing.assert_allclose(found.mean().value[inner], 1.5 * reached, atol=0.01)
    np.testing.assert_allclose(found.std().value[inner], np.sqrt(variance), atol=0.01)
    if points < 100:
        first = found.sobol().first.value[inner, 0]
        np.testing.assert_allclose(first, 2.25 * reached * (1 - reached) / variance, atol=0.02)


@pytest.mark.slow
def test_jax_numpy_and_single_outputs_agree(x64):
    bent = Knots(np.array([0, 0.5, 1]), np.array([0, 0, 1.0]), np.array([[0, 1.0, 0]]), 1)
    axis, old = np.linspace(-1, 2, 6001), front(11)
    warping = replace(old.warping, knots=bent, powers=(BoundedPower(0, 0.7, -2),))
    smooth = replace(old, mean=np.sin(3 * axis), shapes=axis[None], warping=warping)
    found = result(replace(smooth, scale=BoundedPower(0, 2, 0)), old, weights=(0.7, 0.3))
    values = found.predict(X).value
    np.testing.assert_allclose(jax.jit(found.function())(X), values, atol=1e-8)
    field, draws = found._surrogate, np.arange(9)
    each = [field.evaluate(X, draws, np.array([output])) for output in range(11)]
    wide = replace(smooth, warping=replace(warping, places=np.linspace(0, 1, 1001)))
    np.testing.assert_allclose(wide(X, np.arange(1001))[:, ::100], smooth(X, np.arange(11)))
    np.testing.assert_allclose(np.dstack(each), field.traced(draws)(X), atol=1e-8)

    function, step = result(smooth).function(), np.array([1e-3, 0])
    slope = (function(X[1] + step) - function(X[1] - step)) / 2e-3
    np.testing.assert_allclose(jax.jacfwd(function)(X[1])[:, 0], slope, atol=0.02)


def test_decoders_share_the_draws_by_their_weights():
    low = Decoder(np.zeros(3), np.zeros((1, 3)), 1, np.zeros(3))
    found = result(low, replace(low, mean=np.ones(3)), weights=(0.75, 0.25)).predict(X)
    np.testing.assert_allclose(found.value, 0.25, atol=0.02)
    assert (found.lower == 0).all() and (found.upper == 1).all()


def test_what_the_components_leave_out_is_noise_that_all_points_share():
    wave = np.linspace(1, 2, 2500)
    found = result(Decoder(0 * wave, np.stack([wave, 0.1 * wave]), 1, 0 * wave))
    estimate = found.predict(X[:2])
    np.testing.assert_allclose(estimate.std, [0.1 * wave] * 2, rtol=0.02)
    np.testing.assert_allclose(estimate.upper - estimate.value, [0.196 * wave] * 2, rtol=0.03)
    # Independent noise would average out along the curve.
    integrals = estimate.draws[0].mean(axis=-1)
    np.testing.assert_allclose(integrals.std(axis=0), 0.15, rtol=0.12)
    assert abs(np.corrcoef(integrals.T)[0, 1]) < 0.2
    assert found.predict(X, noise=False).std.max() < 1e-12
