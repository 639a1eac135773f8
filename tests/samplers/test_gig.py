import numpy as np
import pytest
from scipy import stats

from bspce_jax._inference.samplers import gig

COUNT = 20_000


def law_of(order, inner, rate):
    return stats.geninvgauss(order, 2 * np.sqrt(inner * rate), scale=np.sqrt(inner / rate))


def assert_follows(values, law):
    assert stats.ks_2samp(values, law.rvs(5 * COUNT, random_state=2)).pvalue > 1e-3


@pytest.mark.parametrize("order", [-0.4, 0.0, 0.5, 3.0, 50.0])
@pytest.mark.parametrize("inner", [1e-6, 0.3, 200.0])
def test_refresh_draws_the_law(order, inner, x64):
    uniforms = np.random.default_rng(0).random(2 * gig.TRIES * COUNT)
    values = np.asarray(gig.refresh(uniforms, np.full(COUNT, -1.0), order, inner, 2.0))
    assert np.mean(values > 0) > 0.85
    assert_follows(values[values > 0], law_of(order, inner, 2.0))


@pytest.mark.parametrize("inner", [1e-6, 0.2, 0.4, 200.0])
def test_half_order_step_reaches_the_law(inner, x64):
    rng, values = np.random.default_rng(0), np.full(COUNT, np.sqrt(inner))
    for _ in range(120):
        values = gig.refresh_half_order(
            rng.normal(size=COUNT), rng.random(COUNT), values, inner, 2.0
        )
    assert_follows(values, law_of(0.5, inner, 2.0))
