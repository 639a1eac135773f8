"""On a polynomial, quasi-Monte Carlo agrees with the exact sums, draw by draw."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bspce_jax._functions.base import AbstractFunction
from bspce_jax._functions.polynomial import Polynomial
from bspce_jax._inputs.runs import read_runs
from bspce_jax._results.result import Result
from tests.fixtures.problems import BASIS, X, three_outputs

QUESTIONS = {
    "mean": lambda result: result.mean(),
    "std": lambda result: result.std(),
    "first": lambda result: result.sobol().first,
    "total": lambda result: result.sobol().total,
    "second": lambda result: result.sobol().second,
    "group": lambda result: result.sobol().group(["a", "c"]),
    "aggregate": lambda result: result.sobol(aggregate=True).total,
}


class Opaque(AbstractFunction):
    """Sums of a polynomial's outputs, which offer nothing exact."""

    inner: Polynomial
    loadings: np.ndarray
    linear: bool = False
    inputs = property(lambda self: self.inner.inputs)

    @property
    def outputs(self):
        return self.loadings.shape[1]

    @property
    def shape(self):
        return self.inner.shape

    def __call__(self, x, draws, outputs):
        return self.inner.evaluate(x, draws, np.arange(3)) @ self.loadings[:, outputs]

    def observe(self, x, draws, outputs, normal):
        each = self.inner.noise_std(draws, np.arange(3))
        noise_std = np.sqrt(each**2 @ self.loadings[:, outputs] ** 2)
        return self.evaluate(x, draws, outputs) + noise_std[:, None] * normal

    def linear_parts(self):
        return (self.inner, np.zeros(self.outputs), self.loadings) if self.linear else None


def opaque(loadings, linear=False):
    posterior = three_outputs()
    runs = read_runs(BASIS._inputs, X, posterior.y @ loadings)
    return Result(Opaque(posterior._surrogate, loadings, linear), runs)


@pytest.mark.parametrize("linear", [False, True], ids=["plain", "latent"])
@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
def test_against_the_exact_draws(question, linear):
    posterior = three_outputs()
    found, exact = question(opaque(np.eye(3), linear)), question(posterior).draws
    exact = exact.reshape(-1, *exact.shape[2:])[posterior._surrogate.typical_draws()]
    errors = found.draws.reshape(exact.shape) - exact
    assert np.sqrt(np.mean(errors**2)) < 0.3 * np.sqrt(exact.var(axis=0).mean()) + 1e-4


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
@pytest.mark.parametrize("linear", [False, True], ids=["plain", "latent"])
def test_correlated_sums_in_any_unit(unit, linear):
    loadings = np.array([[1.0, 0], [1, -2], [0, 3]])
    coefficients = np.einsum("cdkm,kl->cdlm", three_outputs().coefficients, loadings)
    exact = np.linalg.norm(coefficients[..., 1:], axis=-1)
    found = opaque(unit * loadings, linear).std()
    assert_allclose(found.value / unit, exact.mean(axis=(0, 1)), atol=0.4 * exact.std((0, 1)).max())
    assert_allclose(found.std / unit, exact.std(axis=(0, 1)), rtol=0.2)


def test_suggestions_agree():
    candidates = BASIS.design(30, seed=5)
    exact = three_outputs().suggest(6, candidates=candidates)
    found = opaque(np.eye(3)).suggest(6, candidates=candidates)
    assert len({*map(tuple, exact)} & {*map(tuple, found)}) >= 4
