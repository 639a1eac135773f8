"""What the tests of the emulator's model do not reach: slopes in z, jitter and single precision."""

import jax
import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from bspce_jax import kernels

POINTS = np.linspace(0, 1, 6)[:, None]
Z = np.sin(4 * POINTS[:, 0])
SMOOTH = np.exp(-((POINTS - POINTS.T) ** 2))
MATRIX = SMOOTH + 0.1 * np.eye(6)


def test_the_slope_in_the_results_is_students(x64):
    law, step = stats.multivariate_t(shape=MATRIX, df=2), 1e-6 * np.eye(6)
    expected = (law.logpdf(Z + step) - law.logpdf(Z - step)) / 2e-6
    slope = jax.jit(jax.grad(kernels.process_log_likelihood, 1))(MATRIX, Z)
    assert_allclose(slope, expected, rtol=1e-6)


def test_jitter_is_added_only_where_it_is_needed_and_never_hides_nan(x64):
    matrices = np.stack([MATRIX, np.ones((6, 6)) - 3e-10 * np.eye(6), np.nan * MATRIX])
    found = jax.jit(jax.vmap(kernels.condition_process, (0, None)))(matrices, Z)
    assert_allclose(found.jitter[:2], [0, 1e-9], rtol=1e-6)
    assert_allclose(found.weights[0], np.linalg.solve(MATRIX, Z))
    assert np.isfinite(found.weights[1]).all()
    assert np.isnan(found.weights[2]).all()


def test_single_precision_stays_single(x64):
    def left_out(points, z):
        squares = kernels.squared_distances(points, points)
        matrix = kernels.matern_mixture(squares, z[1:4] ** 2) + 0.1 * np.eye(6, dtype=z.dtype)
        return kernels.leave_out(kernels.condition_process(matrix, z), z, np.arange(6) // 2)

    single = jax.jit(left_out)(POINTS.astype(np.float32), Z.astype(np.float32))
    assert {part.dtype for part in single} == {np.dtype(np.float32)}
    assert_allclose(single, jax.jit(left_out)(POINTS, Z), rtol=1e-3)
