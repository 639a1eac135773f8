import numpy as np
import pytest
from numpy.testing import assert_allclose

import bspce_jax as bp
from bspce_jax._models.priors.blends import blends_of


def test_a_blend_is_the_product_of_its_factors():
    basis = bp.Basis([bp.Uniform(-1, 1), bp.Normal(0, 1)], 7)
    x = basis.design(30)
    term = dict(zip(map(tuple, basis.indices), basis(x).T, strict=True))
    product = (term[3, 0] - 1.3 * term[1, 0]) * (term[0, 4] - 1.3 * term[0, 2]) / (1 + 1.3**2)
    blended = basis(x)[:, 1:] @ blends_of(basis.indices[1:])
    assert_allclose(blended[:, basis.indices[1:].tolist().index([3, 4])], product, atol=1e-10)


@pytest.mark.parametrize("share", [1.0, 0.4], ids=["whole", "with gaps"])
def test_blends_have_unit_variance_and_span_the_terms(share):
    indices = bp.Basis([bp.Uniform(0, 1)] * 3, 6).indices[1:]
    indices = np.random.default_rng(0).permutation(indices)[: int(share * len(indices))]
    blends = blends_of(indices).toarray()
    assert_allclose(np.linalg.norm(blends, axis=0), 1)
    assert np.linalg.matrix_rank(blends) == len(indices)


@pytest.mark.slow
def test_the_default_recovers_single_terms():
    basis = bp.Basis([bp.Uniform(-1, 1)] * 2, 6)
    x, truth = basis.design(22), np.zeros(len(basis.indices))
    for index, value in {(0, 0): 2, (1, 0): 1, (0, 4): -0.7, (2, 1): 0.5}.items():
        truth[basis.indices.tolist().index(list(index))] = value
    posterior = bp.fit(basis, x, basis(x) @ truth)
    assert_allclose(posterior.coefficients.mean(axis=(0, 1)), truth, atol=1e-3)
