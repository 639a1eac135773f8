"""Joint laws, and the Shapley effects under them."""

import math
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bspce_jax as bp
from bspce_jax._results.result import Result
from tests.fixtures.formulas import formula
from tests.fixtures.problems import UNIFORM, three_outputs

NORMAL = bp.Normal(0, 1)
PAIR = bp.Dependent([NORMAL] * 2, [[1, 0.5], [0.5, 1]])
NAMED = {"a": NORMAL, "b": NORMAL, "c": NORMAL}
MATRIX = np.array([[1, 0.7, 0], [0.7, 1, -0.4], [0, -0.4, 1]])


def weighted(x, xp):
    return x[..., 0] + 2 * x[..., 1]


def linear_effects(slopes, covariance):
    """From the definition: the average over all orders of what each input newly explains."""
    effects, links = np.zeros(len(slopes)), covariance @ slopes
    for order in map(list, permutations(range(len(slopes)))):
        sets = [order[: size + 1] for size in range(len(order))]
        explained = [links[u] @ np.linalg.solve(covariance[np.ix_(u, u)], links[u]) for u in sets]
        effects[order] += np.diff(explained, prepend=0)
    return effects / (slopes @ links) / math.factorial(len(slopes))


def test_a_design_has_the_marginals_and_the_correlation():
    inputs = bp.Dependent([bp.Uniform(2, 3), stats.gamma(2), NORMAL], MATRIX)
    x = inputs.design(4096)
    unit = np.column_stack([x[:, 0] - 2, stats.gamma(2).cdf(x[:, 1]), stats.norm.cdf(x[:, 2])])
    assert_allclose(np.cov(stats.norm.ppf(unit).T), MATRIX, atol=0.01)
    assert_array_equal(inputs.design(10), x[:10])


def test_a_frame_of_correlations_is_matched_by_name():
    frame = pd.DataFrame(MATRIX, index=list("abc"), columns=list("abc"))
    assert_allclose(bp.Dependent(NAMED, frame.loc[list("bca"), list("cab")]).correlation, MATRIX)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.eye(2), r"shape \(3, 3\)"),
        (2 * np.eye(3), "1 on its diagonal"),
        ([[1, 1.2, 0], [1.2, 1, 0], [0, 0, 1]], "'a' and 'b' is 1.2"),
        (np.triu(MATRIX), "symmetric"),
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "'a', 'b', 'c' contradict"),
        ([[1, 0, 0], [0, 1, 1], [0, 1, 1]], "one of 'b', 'c' follows exactly"),
        (np.full((3, 3), np.nan), "NaN"),
    ],
)
def test_an_invalid_matrix_says_why(matrix, message):
    with pytest.raises(ValueError, match=message):
        bp.Dependent(NAMED, matrix)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.arange(50.0), "shape"),
        (PAIR.design(50).T, "transposed"),
        (PAIR.design(50) * [1, 0], "Column 1 of samples is -?0 throughout"),
        (PAIR.design(50) * [1, np.nan], "NaN"),
    ],
)
def test_invalid_samples_say_why(samples, message):
    with pytest.raises(ValueError, match=message):
        bp.Dependent.from_samples(samples)


def test_a_linear_function_of_two_correlated_inputs():
    result = formula(weighted, PAIR)
    assert_allclose(result.std().value ** 2, 7, atol=0.01)
    assert_allclose(result.shapley().value, [19 / 56, 37 / 56], atol=0.005)
    assert_allclose(result.quantile(0.9).value, stats.norm.ppf(0.9) * 7**0.5, rtol=0.003)
    with pytest.raises(ValueError, match=r"shapley\(\)"):
        result.sobol()
    learned = bp.Dependent.from_samples(PAIR.design(5000, method="random"))
    assert_allclose(formula(weighted, learned).shapley().value, [19 / 56, 37 / 56], atol=0.02)


def test_shapley_effects_of_several_outputs_follow_the_definition():
    slopes = np.array([[1, -1, 2], [0, 3, 0.0]])
    result = formula(lambda x, xp: x @ slopes.T, bp.Dependent(NAMED, MATRIX))
    exact = np.array([linear_effects(row, MATRIX) for row in slopes])
    assert_allclose(result.shapley().value, exact, atol=0.01)
    variances = np.diagonal(slopes @ MATRIX @ slopes.T)
    pooled = variances @ exact / variances.sum()
    assert_allclose(result.shapley(aggregate=True).value, pooled, atol=0.01)
    assert_allclose(result[1].shapley().value, exact[1], atol=0.01)


def test_independent_inputs_split_each_interaction_evenly():
    sobol, exact = three_outputs().sobol(), three_outputs().shapley()
    assert_allclose(exact.draws, (sobol.first.draws + sobol.total.draws) / 2, atol=1e-12)
    product = formula(lambda x, xp: x[..., 0] + x.prod(axis=-1), NAMED)
    assert_allclose(product.shapley().value, [2 / 3, 1 / 6, 1 / 6], atol=0.015)


def test_a_curved_cloud():
    """The second input follows from the first, though the two are uncorrelated."""
    u, noise = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    inputs = bp.Dependent.from_samples(np.column_stack([u, u**2 + 0.05 * noise]))
    x = inputs.design(3000)
    assert len(np.unique(x, axis=0)) == 3000
    assert np.abs(x[:, 1] - x[:, 0] ** 2).max() < 0.051
    result = formula(lambda x, xp: xp.stack([x[..., 1] - x[..., 0] ** 2, *x.T], axis=-1), inputs)
    assert_allclose(result[0].std().value, 0.05 / 3**0.5, rtol=0.15)
    assert_allclose(result[1:].shapley().value, [[1, 0], [0.5, 0.5]], atol=0.03)


def test_orders_sums_and_counts_are_kept():
    rng = np.random.default_rng(0)
    columns = [np.sort(rng.random((300, 2))), rng.dirichlet([3, 3, 3], 300), rng.poisson(2, 300)]
    inputs = bp.Dependent.from_samples(pd.DataFrame(np.column_stack(columns), columns=[*"abpqrn"]))
    assert inputs.names == tuple("abpqrn")
    for x in inputs.design(1000, method="lhs"), formula(lambda x, xp: x, inputs).sample(1000):
        assert (x[:, 0] <= x[:, 1] + 1e-9).all()
        assert_allclose(x[:, 2:5].sum(axis=1), 1, atol=1e-3)
        assert_allclose(x[:, 5], x[:, 5].round(), atol=1e-9)
        assert_allclose(x.std(axis=0), np.column_stack(columns).std(axis=0), rtol=0.1)


def test_a_saved_model_keeps_its_law_and_suggests_runs_inside_it(tmp_path):
    posterior = three_outputs()
    samples = np.sort(np.random.default_rng(0).uniform(-1, 1, (200, 3)))
    law = bp.Dependent.from_samples(samples)._law
    result = Result(posterior._surrogate.under(law), posterior._runs)
    result.save(tmp_path / "model")
    loaded = bp.load(tmp_path / "model")
    assert_array_equal(loaded.sample(20), result.sample(20))
    assert (np.diff(loaded.suggest(5)) >= 0).all()


def test_a_basis_refuses_dependent_inputs():
    with pytest.raises(TypeError, match="to emulate"):
        bp.Basis(bp.Dependent([UNIFORM], [[1]]))
