"""SALib's problem dict and parameter file."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr, ndtri

import bspce_jax as bp
from bspce_jax._io.tables import read_inputs

# The inverse of each law's distribution function, written out.
QUANTILES = [
    ("unif", [-2, 6], lambda u: 8 * u - 2),
    ("logunif", [1e-3, 10], lambda u: 10 ** (4 * u - 3)),
    ("norm", [5, 2], lambda u: 5 + 2 * ndtri(u)),
    ("lognorm", [3, 0.3], lambda u: np.exp(3 + 0.3 * ndtri(u))),
    (
        "triang",
        [1, 5, 0.25],
        lambda u: np.where(u < 0.25, 1 + 2 * u**0.5, 5 - (12 - 12 * u) ** 0.5),
    ),
    ("triang", [4, 0.25], lambda u: np.where(u < 0.25, 2 * u**0.5, 4 - (12 - 12 * u) ** 0.5)),
    ("truncnorm", [1, 7, 3, 2], lambda u: 3 + 2 * ndtri(ndtr(-1) + u * (ndtr(2) - ndtr(-1)))),
    ("weibull", [2, 3], lambda u: 3 * np.sqrt(-np.log1p(-u))),
    ("weibull", [2, 3, 10], lambda u: 10 + 3 * np.sqrt(-np.log1p(-u))),
]
PLAIN = {"a": bp.Uniform(0, 1.5), "b": bp.Uniform(-2000, 3)}


@pytest.mark.parametrize(("dist", "bounds", "quantile"), QUANTILES)
def test_bounds_mean_what_they_mean_in_salib(dist, bounds, quantile):
    basis = bp.Basis({"num_vars": 1, "names": ["k"], "bounds": [bounds], "dists": [dist]}, 2)
    levels = bp.Basis([bp.Uniform(0, 1)], 2).design(16)
    assert basis.names == ("k",)
    assert_allclose(basis.design(16), quantile(levels), rtol=1e-5)


@pytest.mark.parametrize("form", [list, tuple, np.array])
def test_a_problem_is_uniform_by_default(form):
    problem = {"names": form(["a", "b"]), "bounds": form([[0, 1.5], [-2000, 3]])}
    for given in (problem, problem | {"num_vars": 2, "groups": ["g", "g"], "dists": None}):
        basis = bp.Basis(given, 2)
        assert (basis.names, basis.named) == (("a", "b"), True)
        assert_array_equal(basis.design(4), bp.Basis(PLAIN, 2).design(4))
    assert not bp.Basis({"bounds": problem["bounds"]}, 2).named


def test_inputs_may_be_called_names_and_bounds():
    marginals = {"names": bp.Normal(0, 1), "bounds": bp.Empirical([0, 1, 2]), "dists": PLAIN["a"]}
    assert bp.Basis(marginals, 1).names == ("names", "bounds", "dists")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": None}, 'needs "bounds"'),
        ({"num_vars": 3}, "is 3, but there are 2"),
        ({"names": ["a"]}, "one for each of the 2"),
        ({"names": ["a", "a"]}, "'a' twice"),
        ({"bounds": [0, 1]}, r"\[0\] \('a'\): unif takes \[lower, upper\]"),
        ({"bounds": [[0, 1], [3, 2]]}, r"\[1\] \('b'\): lower must be below upper"),
        ({"dists": ["unif", "normal"]}, "'normal' is none of SALib's"),
        ({"dists": ["logunif", "unif"]}, "lower must be .*above 0"),
        ({"dists": ["unif", "triang"]}, "peak is a share"),
        ({"dists": ["truncnorm", "unif"]}, r"takes \[lower, upper, mean, std\]"),
    ],
)
def test_a_faulty_problem(change, message):
    with pytest.raises(ValueError, match=message):
        bp.Basis({"names": ["a", "b"], "bounds": [[0, 1], [2, 3]]} | change)


@pytest.fixture
def parameters(tmp_path):
    def parameters(text):
        (tmp_path / "parameters.txt").write_text(text, encoding="utf-8-sig")
        return read_inputs(tmp_path / "parameters.txt")

    return parameters


@pytest.mark.parametrize(
    "text",
    [
        "a 0 1.5\nb -2e3 3",
        "a,0,1.5\r\nb,-2000,3\r\n",
        "a, 0, 1.5, rock\nb, -2000, 3, fluid",
        "# x = 1\n\n  a\t0.0\t1.5\tNA\tunif\n#c 0 1\nb   -2000   3  # in m\n",
        'name,lower bound,upper bound,,\n"a",0,1.5,,\n,,,,\nb,-2000,3,1,unif',
        "a;0;1,5\nb;-2000;3",
        "a 0 1,5\nb −2000 3",
    ],
)
def test_forms_of_the_parameter_file(parameters, text):
    assert list(parameters(text).items()) == list(PLAIN.items())


def test_the_distribution_is_the_fifth_column(parameters):
    assert parameters("flow rate,5,2,NA,norm") == {"flow rate": bp.Normal(5, 2)}
    with pytest.warns(bp.BspceWarning, match="line 1 is uniform.*put NA before it"):
        assert parameters("k 1 2 norm") == {"k": bp.Uniform(1, 2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 0 1\nb 2", r"line 2 \('b 2'\) should be name lower upper"),
        ("a 0\nb 2 3", r"line 1 \('a 0'\) should be"),
        ("a 0 1 0.5 NA triang", "line 1 .* should be"),
        ("a 0 1\n\nb 3 2", "line 3: lower must be below upper"),
        ("a 0 1\na 0 2", "line 2 repeats the name 'a'"),
        ("a 0 1,000", "line 1: '1,000' is ambiguous"),
        ("a 0 1 NA gauss", "line 1: the distribution 'gauss'"),
        ("a 0 1 NA truncnorm", "line 1: .* in TOML"),
    ],
)
def test_a_faulty_parameter_file(parameters, text, message):
    with pytest.raises(ValueError, match=f"parameters.txt: {message}"):
        parameters(text)
