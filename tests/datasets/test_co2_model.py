import itertools

import numpy as np
import pytest
from scipy import optimize, special

from bspce_jax import datasets


def scalar_solution(x, radius):
    """The same flow problem through SciPy's scalar solvers and a complex-step derivative."""

    def flow(s):
        gas = s ** (2.24 + 2.6 * x[1])
        return gas / (gas + 0.222 * (1 - s) ** (1.96 + 1.77 * x[1]))

    def ahead(s):
        slope = flow(s + 1e-30j).imag / 1e-30
        return np.sqrt(2 * 556.8 * (0.492 + x[0]) * slope / (0.1 + 0.2 * x[2])) - radius

    front = optimize.minimize_scalar(lambda s: -flow(s) / s, bounds=(0.1, 0.8)).x
    if ahead(0.8) >= 0:
        return 0.8
    return optimize.brentq(ahead, front, 0.8, xtol=1e-15) if ahead(front) > 0 else 0.0


def test_saturation_solves_the_flow_problem():
    x = list(itertools.product([0, 1], [0, 0.4, 1], [-0.4, 0.5, 4.5]))
    radii = np.linspace(0, 250, 40)
    expected = [[scalar_solution(point, radius) for radius in radii] for point in x]
    np.testing.assert_allclose(datasets.co2_model(radii)(x), expected, atol=1e-12, rtol=0)


def test_moments_agree_with_sampling():
    data = datasets.simulate_co2(8, radii=26)
    np.testing.assert_allclose(data.mean, data.test_y.mean(axis=0), atol=1.5e-3)
    np.testing.assert_allclose(data.std, data.test_y.std(axis=0), atol=1.5e-3)
    assert (data.mean[0], data.std[0]) == (pytest.approx(0.8), pytest.approx(0, abs=1e-12))


def test_a_cube_of_runs_is_a_gauss_grid():
    data = datasets.simulate_co2(27)
    nodes = (special.roots_jacobi(3, 1, 3)[0] + 1) / 2
    np.testing.assert_allclose(np.unique(data.x[:, 0]), nodes)
    assert (data.y.shape, data.test_x.shape) == ((27, 250), (10_000, 3))
    assert data.source == data.test_source == "built-in CO2 model"


def test_other_designs_fill_the_space():
    data = datasets.simulate_co2(30, radii=[10, 90])
    assert len(np.unique(data.x[:, 0])) == 30
    np.testing.assert_array_equal(data.y, datasets.co2_model([10, 90])(data.x))


def test_the_model_matches_the_published_runs(reference_data):
    data = datasets.load_co2(reference_data / "co2", runs=216)
    y = datasets.co2_model()(data.x)
    assert np.median(np.abs(y - data.y)[y > 0]) < 0.0003
    assert np.sqrt(np.mean((y - data.y) ** 2)) < 0.014
    np.testing.assert_allclose(data.test_y.mean(axis=0), data.mean, atol=0.002, rtol=0)
    np.testing.assert_allclose(data.test_y.std(axis=0), data.std, atol=0.002, rtol=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.co2_model(0), "radii must be at least 1"),
        (lambda: datasets.co2_model([1, -2]), r"radii\[1\]"),
        (lambda: datasets.co2_model(10**9), "radii must be at most"),
        (lambda: datasets.co2_model()([[0.5, 0.5, -1]]), "support of porosity"),
        (lambda: datasets.co2_model(10**6)(np.zeros((1000, 3))), "over the limit"),
        (lambda: datasets.simulate_co2(0), "runs must be at least 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
