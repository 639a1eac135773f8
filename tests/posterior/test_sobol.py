import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.fixtures.problems import BASIS

INPUTS = [set(np.flatnonzero(degrees).tolist()) for degrees in BASIS.indices]


@pytest.mark.parametrize("aggregate", [False, True])
def test_against_the_draws(posterior, aggregate):
    squares = posterior.coefficients**2
    squares[..., 0] = 0
    if aggregate:
        squares = squares.sum(axis=2)
    shares = squares / squares.sum(axis=-1, keepdims=True)

    def share(counts):
        return shares[..., [counts(inputs) for inputs in INPUTS]].sum(axis=-1)

    def by_input(counts):
        return np.stack([share(lambda inputs, j=j: counts(j, inputs)) for j in range(3)], axis=-1)

    second = [by_input(lambda j, inputs, i=i: i != j and inputs == {i, j}) for i in range(3)]
    sobol = posterior.sobol(level=0.5, aggregate=aggregate)
    for estimate, draws in [
        (sobol.terms, shares),
        (sobol.first, by_input(lambda j, inputs: inputs == {j})),
        (sobol.total, by_input(lambda j, inputs: j in inputs)),
        (sobol.second, np.stack(second, axis=-1)),
        (sobol.group(["a", 2]), share(lambda inputs: inputs <= {0, 2})),
        (sobol.group({"a", "b"}, total=True), share(lambda inputs: bool(inputs & {0, 1}))),
        (sobol.group("b"), share(lambda inputs: inputs == {1})),
        (sobol.group(range(3)), np.ones(shares.shape[:-1])),
    ]:
        assert_allclose(estimate.draws, draws, atol=1e-14)
        assert_allclose(estimate.value, draws.mean(axis=(0, 1)), atol=1e-14)
        ends = np.quantile(draws, [0.25, 0.75], axis=(0, 1))
        assert_allclose([estimate.lower, estimate.upper], ends, atol=1e-14)


def test_against_the_closed_form(posterior):
    """The output 3c + 2ab − a has the variance 3 + 4/9 + 1/3 = 34/9."""
    sobol = posterior[1].sobol()
    assert_allclose(sobol.first.value, np.array([3, 0, 27]) / 34, atol=0.01)
    assert_allclose(sobol.total.value, np.array([7, 4, 27]) / 34, atol=0.01)
    assert_allclose(sobol.second.value[0], np.array([0, 4, 0]) / 34, atol=0.01)


@pytest.mark.parametrize(("inputs", "message"), [(["d"], "'d'"), ([3], "0 to 2"), ([], "empty")])
def test_bad_group(many, inputs, message):
    with pytest.raises(ValueError, match=f"inputs.*{message}"):
        many.sobol().group(inputs)
