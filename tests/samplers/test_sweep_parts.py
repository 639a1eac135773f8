"""The random numbers and the conditional law of a Gibbs sweep, against NumPy and SciPy."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bspce_jax._inference.samplers.rescaled import conditionals
from bspce_jax.kernels._random import variates
from bspce_jax.kernels.gaussian import System


def test_normal_numbers_are_box_and_mullers_to_rounding(x64):
    key, pairs = jax.random.key(0), 20_000
    normal, uniform = jax.jit(variates, static_argnums=(1, 2))(key, 2 * pairs - 1, 7)
    source = np.asarray(jax.random.uniform(key, (2 * pairs + 7,))) + 2.0**-53
    first, second, rest = np.split(source, [pairs, 2 * pairs])
    points = np.sqrt(-2 * np.log(first)) * np.exp(2j * np.pi * (second - 0.5))
    assert_allclose(normal, np.append(points.real, points.imag)[:-1], rtol=0, atol=2e-14)
    assert_allclose(uniform, rest, rtol=0)
    assert stats.kstest(normal, "norm").pvalue > 0.001


@pytest.mark.parametrize("packed", [False, True], ids=["plain", "table"])
def test_the_conditional_law_at_rescaled_ratios(packed, x64):
    random, (rows, terms), factor = np.random.default_rng(0), (4, 9), 2.5
    a, z = random.standard_normal((rows, terms)), random.standard_normal(rows)
    ratios, (first, second) = random.exponential(size=terms), np.tril_indices(rows)
    system = System(a, a.T, a[first] * a[second] if packed else None)

    # The deviation is linear in the normal numbers, so unit vectors give its covariance.
    law = jax.vmap(lambda normal: conditionals(normal, system, z, ratios)(factor))
    log_det, given = jax.jit(law)(np.eye(rows + terms))

    k = np.eye(rows) + factor * (a * ratios) @ a.T
    covariance = np.linalg.inv(a.T @ a + np.diag(1 / (factor * ratios)))
    assert_allclose(log_det, np.linalg.slogdet(k)[1])
    assert_allclose(given.misfit, z @ np.linalg.solve(k, z))
    assert_allclose(given.mean[0], covariance @ a.T @ z)
    assert_allclose(given.deviation.T @ given.deviation, covariance, atol=1e-12)
