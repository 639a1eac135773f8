import itertools

import jax
import numpy as np
import pytest
from jax.test_util import check_grads
from numpy.polynomial import legendre

from bspce_jax.kernels.sobol import second_order_indices, sobol_indices

pytestmark = pytest.mark.usefixtures("x64")
INDICES = np.array(list(itertools.product(range(3), repeat=3)))
COEFFICIENTS = np.random.default_rng(0).normal(size=(2, 4, len(INDICES)))


def test_indices_are_the_variances_of_conditional_means():
    nodes, weights = legendre.leggauss(3)
    weights = weights / 2
    values = legendre.legvander(nodes, 2) * np.sqrt([1, 3, 5])
    grid = np.einsum("abc,ia,jb,kc", COEFFICIENTS[1, 2].reshape(3, 3, 3), values, values, values)
    mass = np.einsum("i,j,k", weights, weights, weights)

    def explained(*given):
        others = tuple(set(range(3)) - set(given))
        mean = (mass * grid).sum(others, keepdims=True) / mass.sum(others, keepdims=True)
        return np.sum(mass * (mean - np.sum(mass * grid)) ** 2)

    variance = explained(0, 1, 2)
    result = sobol_indices(COEFFICIENTS, INDICES)
    second = second_order_indices(COEFFICIENTS, INDICES)[1, 2]
    for i, j, k in itertools.permutations(range(3)):
        pair = explained(i, j) - explained(i) - explained(j)
        assert result.first[1, 2, i] == pytest.approx(explained(i) / variance)
        assert result.total[1, 2, i] == pytest.approx(1 - explained(j, k) / variance)
        assert second[i, j] == pytest.approx(pair / variance)
    np.testing.assert_array_equal(np.diag(second), 0)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_shares_ignore_the_constant_and_the_units(scale):
    coefficients = np.float32([3 * scale, 1e35, -4 * scale])
    result = sobol_indices(coefficients, np.array([[1, 0], [0, 0], [1, 2]]))
    np.testing.assert_allclose(result.terms, [0.36, 0, 0.64], rtol=1e-6)
    assert result.first.dtype == np.float32


def test_only_the_constant_expansion_is_undefined():
    coefficients = np.eye(len(INDICES))[:2]
    for part in *sobol_indices(coefficients, INDICES), second_order_indices(coefficients, INDICES):
        assert np.isnan(part[0]).all()
        assert np.isfinite(part[1]).all()


@pytest.mark.parametrize("kernel", [sobol_indices, second_order_indices])
def test_gradients_and_cuda_lowering(kernel):
    batched = jax.jit(jax.vmap(kernel, (0, None)))
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        exported = jax.export.export(batched, platforms=["cuda"])(COEFFICIENTS, INDICES)
    assert exported.platforms == ("cuda",)
    check_grads(lambda c: batched(c, INDICES), (COEFFICIENTS,), order=1)
