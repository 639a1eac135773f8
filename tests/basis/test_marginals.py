import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import bspce_jax as bp

seeded = settings(derandomize=True, deadline=None, max_examples=15, database=None)


def assert_orthonormal(basis, nodes, weights, tolerance):
    design = basis(nodes)
    gram = design.T @ (design * (weights / np.sum(weights))[:, None])
    np.testing.assert_allclose(gram, np.eye(len(gram)), atol=tolerance)


def assert_same_polynomials(marginal, other, degree, tolerance):
    expected = bp.Basis([other], degree)
    x = expected.design(degree + 2, method="gauss")
    found = bp.Basis([marginal], degree)(x)
    np.testing.assert_allclose(found, expected(x), atol=tolerance, rtol=tolerance)


def test_legendre_degree_120():
    assert bp.Basis([bp.Uniform(-1, 1)], 120)([1.0])[0, -1] == pytest.approx(241**0.5, rel=1e-12)


@pytest.mark.parametrize("marginal", [bp.Normal(1e6, 1), stats.norm(1e6, 1)])
def test_normal_far_from_zero(marginal):
    z, k = np.array([-2.5, 0.0, 1.25]), np.arange(9)
    expected = special.eval_hermitenorm(k, z[:, None]) / np.sqrt(special.factorial(k))
    np.testing.assert_allclose(bp.Basis([marginal], 8)(1e6 + z), expected, atol=1e-13)


def test_lognormal_takes_the_moments_of_the_variable():
    basis = bp.Basis([bp.LogNormal(3.0, 1.5)], 6)
    x = basis.design(30, method="gauss")[:, 0]
    weights = special.roots_hermitenorm(30)[1] / math.sqrt(2 * math.pi)
    np.testing.assert_allclose([weights @ x, weights @ (x - 3) ** 2], [3.0, 2.25])
    assert_orthonormal(basis, x, weights, 1e-12)


def test_scipy_lognormal_with_a_location():
    z, weights = special.roots_hermitenorm(10)
    basis = bp.Basis([stats.lognorm(0.7, loc=-2, scale=3)], 8)
    assert_orthonormal(basis, -2 + 3 * np.exp(0.7 * z), weights, 1e-11)


@seeded
@given(st.floats(0.2, 20), st.floats(0.2, 20), st.floats(-50, 50), st.floats(0.1, 100))
def test_beta_is_orthonormal(a, b, loc, scale):
    nodes, weights = special.roots_jacobi(12, b - 1, a - 1)
    basis = bp.Basis([stats.beta(a, b=b, loc=loc, scale=scale)], 10)
    assert_orthonormal(basis, loc + scale * (nodes + 1) / 2, weights, 1e-8)


@seeded
@given(st.floats(0.1, 50), st.floats(0.01, 100))
def test_gamma_is_orthonormal(shape, scale):
    nodes, weights = special.roots_genlaguerre(12, shape - 1)
    basis = bp.Basis([stats.gamma(shape, 1.0, scale)], 10)
    assert_orthonormal(basis, 1 + scale * nodes, weights, 1e-8)


@seeded
@given(st.integers(0, 1000), st.integers(1, 200), st.floats(-1e6, 1e6))
def test_empirical_is_orthonormal(seed, count, shift):
    rng = np.random.default_rng(seed)
    samples, weights = shift + rng.gamma(3, size=count), rng.uniform(0.1, 1, count)
    basis = bp.Basis([bp.Empirical(samples, weights)], 6)
    assert basis.degree == min(6, count - 1)
    assert_orthonormal(basis, samples, weights, 1e-7)


@pytest.mark.parametrize(
    ("numerical", "closed"),
    [
        (stats.powerlaw(0.2, loc=3, scale=2), stats.beta(0.2, 1, loc=3, scale=2)),
        (stats.rdist(1), stats.arcsine(-1, 2)),
        (stats.rdist(0.4), stats.beta(0.2, 0.2, -1, 2)),
        (stats.semicircular(), stats.beta(1.5, 1.5, -1, 2)),
        (stats.weibull_min(1), stats.expon()),
        (stats.gengamma(0.5, 1, scale=2), stats.chi2(1)),
        (stats.truncnorm(-50, 50), bp.Normal(0, 1)),
        (stats.Normal(mu=2, sigma=3), bp.Normal(2, 3)),
        (stats.Uniform(a=1, b=4), stats.uniform(1, 3)),
    ],
)
def test_numerical_recurrence_matches_closed_forms(numerical, closed):
    assert_same_polynomials(numerical, closed, 20, 1e-6)


def test_density_with_a_kink():
    nodes, weights = special.roots_legendre(12)
    x = np.r_[0.15 * (nodes + 1), 0.3 + 0.35 * (nodes + 1)]
    law = stats.triang(0.3)
    weights = np.r_[0.15 * weights, 0.35 * weights] * law.pdf(x)
    assert_orthonormal(bp.Basis([law], 10), x, weights, 1e-6)


@pytest.mark.parametrize(
    "law", [stats.cauchy(2, 3), stats.t(30), stats.pareto(1.5), stats.weibull_min(0.4)]
)
def test_heavy_tails_go_through_the_cdf(law):
    z, weights = special.roots_hermitenorm(9)
    x = np.where(z < 0, law.ppf(special.ndtr(z)), law.isf(special.ndtr(-z)))
    basis = bp.Basis([law], 8)
    assert_orthonormal(basis, x, weights, 1e-5)
    np.testing.assert_allclose(basis.design(9, method="gauss")[:, 0], x, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize(
    ("law", "degree"),
    [
        (stats.poisson(3, loc=2), 10),
        (stats.geom(0.2), 10),
        (stats.dlaplace(0.5), 10),
        (stats.binom(6, 0.3), 6),
        (stats.bernoulli(0.1), 1),
        (stats.rv_discrete(values=([1, 4, 9], [0.2, 0.5, 0.3])), 2),
    ],
)
def test_discrete_laws(law, degree):
    basis = bp.Basis([law], 10)
    values = np.arange(-500, 500)
    values = values[law.pmf(values) > 0]
    assert basis.degree == degree
    assert_orthonormal(basis, values, law.pmf(values), 1e-9)
    assert np.isin(basis.design(50), values).all()


def test_heavy_discrete_law():
    law, values = stats.zipf(4), np.arange(1, 100_000)
    assert_orthonormal(bp.Basis([law], 4), values, law.pmf(values), 1e-4)


@pytest.mark.parametrize(
    "marginal",
    [
        bp.Empirical([0, 1, 2, 2, 1, 0, 7], [1, 1, 1, 1, 1, 1, 0]),
        stats.randint(0, 3),
        bp.Moments([1] + [(1 + 2**k) / 3 for k in range(1, 11)]),
    ],
)
def test_three_values_cap_the_degree(marginal):
    basis = bp.Basis([marginal], 5)
    x = np.arange(3.0)
    coefficients = np.linalg.solve(basis(x), x**2)
    np.testing.assert_allclose([coefficients[0], np.sum(coefficients[1:] ** 2)], [5 / 3, 26 / 9])


def test_outliers_cap_the_degree_with_a_warning():
    samples = np.r_[np.linspace(0, 1, 100), 1e4]
    with pytest.warns(bp.BspceWarning, match="'x1'.*capped"):
        basis = bp.Basis([bp.Empirical(samples)], 10)
    assert_orthonormal(basis, samples, np.ones(101), 1e-5)


def test_co2_samples(reference_data):
    for samples in np.loadtxt(reference_data / "co2" / "InputParameters.txt")[:, [0, 2, 3]].T:
        basis = bp.Basis([bp.Empirical(samples)], 10)
        assert_orthonormal(basis, samples, np.ones(len(samples)), 1e-11)


def test_exact_moments_reach_high_degrees():
    moments = bp.Moments([Fraction(1, k + 1) for k in range(61)])
    assert_same_polynomials(moments, bp.Uniform(0, 1), 30, 1e-11)
    assert_same_polynomials(
        bp.Moments([math.factorial(k) for k in range(41)]), stats.expon(), 20, 1e-9
    )
    with mpmath.workdps(60):
        moments = bp.Moments([mpmath.mpf(-1) ** k / (k + 1) for k in range(41)])
    assert_same_polynomials(moments, bp.Uniform(-1, 0), 20, 1e-11)


def test_rounded_moments_are_refused_past_what_they_determine():
    values = 1 / np.arange(1, 42)
    with pytest.raises(ValueError, match="'x1' determine its polynomials up to degree"):
        bp.Basis([bp.Moments(values)], 15)
    reached = bp.Basis([bp.Moments(values)]).degree
    assert bp.Basis([bp.Moments(values.astype("f4"))]).degree < 5 < reached < 15
    assert_same_polynomials(bp.Moments(values), bp.Uniform(0, 1), reached, 1e-3)
    with pytest.raises(ValueError, match="up to order 6"):
        bp.Basis([bp.Moments([1, 0, 1, 0, 3])], 3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bp.Uniform(1, 1), "lower must be below upper"),
        (lambda: bp.Uniform(0, np.inf), "upper must be finite"),
        (lambda: bp.Normal(0, 0), "std must be above 0"),
        (lambda: bp.LogNormal(-1, 1), "mean must be above 0"),
        (lambda: bp.Empirical([]), "non-empty"),
        (lambda: bp.Empirical(np.ones((4, 2))), "one input"),
        (lambda: bp.Empirical([1, np.nan]), r"samples\[1\]"),
        (lambda: bp.Empirical([1, 2], [1]), "one value per sample"),
        (lambda: bp.Empirical([1, 2], [1, -1]), r"weights\[1\]"),
        (lambda: bp.Empirical([1, 2], [0, 0]), "all zero"),
        (lambda: bp.Moments([1, 0]), "at least"),
        (lambda: bp.Moments([0, 1, 0]), "order 0"),
        (lambda: bp.Moments([1, 2, 1]), "variance"),
        (lambda: bp.Basis([stats.norm(0, -1)]), r"marginals\[0\] has invalid parameters"),
        (lambda: bp.Basis([stats.norm([0, 1])]), "arrays as parameters"),
        (lambda: bp.Basis([stats.randint(0, 10**9)]), "spreads over"),
        (lambda: bp.Basis([stats.norm]), "Call it"),
        (lambda: bp.Basis({"a": (0, 1)}), r"marginals\['a'\] must be"),
        (lambda: bp.Basis([bp.Uniform]), "must be"),
        (lambda: bp.Basis([stats.multivariate_normal([0, 0])]), "one variable"),
    ],
)
def test_bad_marginals(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()
