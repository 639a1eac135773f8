import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bspce_jax import datasets

CASES = [
    (datasets.ishigami(), -np.pi, np.pi),
    (datasets.sobol_g(), 0, 1),
    (datasets.sobol_g([0, 0.5, 3]), 0, 1),
]


@pytest.mark.parametrize(("case", "lower", "upper"), CASES)
def test_closed_forms_agree_with_sampling(case, lower, upper):
    inputs = len(case.marginals)
    y = case(lower + (upper - lower) * stats.qmc.Sobol(inputs, rng=0).random(2**15))
    assert (case.mean, case.std) == pytest.approx((y.mean(), y.std()), rel=1e-3)
    laws = [stats.uniform(lower, upper - lower)] * inputs
    sampled = stats.sobol_indices(func=lambda x: case(x.T), n=2**15, dists=laws, rng=0)
    np.testing.assert_allclose(case.sobol_first, sampled.first_order, atol=3e-3)
    np.testing.assert_allclose(case.sobol_total, sampled.total_order, atol=3e-3)


def test_signum():
    case = datasets.signum()
    assert case([-0.5, 0, 0.25]).tolist() == case.function([[-1], [0], [1]]).tolist() == [-1, 0, 1]
    y = case(np.linspace(-1, 1, 100))
    assert (case.mean, case.std) == (y.mean(), y.std())


def test_frames_are_matched_by_name():
    frame = pd.DataFrame({"x3": [0.0], "x2": [np.pi / 2], "x1": [0.0]})[["x2", "x3", "x1"]]
    assert datasets.ishigami()(frame) == pytest.approx([7.0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.ishigami()(np.zeros((3, 5))), "transpose"),
        (lambda: datasets.ishigami()([[0, np.nan, 0]]), r"x\[0, 1\] is NaN"),
        (lambda: datasets.ishigami()("abc"), "real numbers"),
        (lambda: datasets.sobol_g([1, -1]), r"a\[1\] = -1"),
        (lambda: datasets.sobol_g([]), "a must list"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
