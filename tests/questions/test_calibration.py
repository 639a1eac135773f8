"""Calibration against closed forms. Each surrogate and shape compiles, so there are few."""

from pathlib import Path
from unittest import mock

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from numpyro.infer import MCMC, NUTS
from scipy import stats

import bspce_jax as bp
from bspce_jax._inputs.runs import read_runs
from bspce_jax._runtime import batches, compilation, machine
from bspce_jax._workflows.calibrate.measurements import read_measurements
from tests.fixtures.formulas import formula
from tests.fixtures.problems import simulator, three_outputs

NORMAL = bp.Normal(0, 1)
SLOPES = np.array([[1, 2, 0], [0, 1, -1], [1, 0, 0.5], [1, 1, 1]])
PRIOR = np.array([[1, 0.6, 0], [0.6, 1, -0.3], [0, -0.3, 1]])
# The surrogate may be off by one amount in all outputs at once.
SHIFTS = np.outer(stats.norm.ppf((np.arange(256) + 0.5) / 256, 0, 0.3), np.ones(4))
LINEAR = formula(
    lambda x, xp: x @ SLOPES.T,
    bp.Dependent(dict.fromkeys("abc", NORMAL), PRIOR),
    np.random.default_rng(0).permutation(SHIFTS),
)
OBSERVED = np.array([1, 0.3, 0.5, 1])


def closed_form(errors, slopes=SLOPES, observed=OBSERVED, mean=0, prior=PRIOR):
    gain = prior @ slopes.T @ np.linalg.inv(slopes @ prior @ slopes.T + errors)
    mean = mean + np.zeros(len(prior))
    return mean + gain @ (observed - slopes @ mean), prior - gain @ slopes @ prior


def assert_follows(draws, mean, covariance, ess=800):
    white = (draws.reshape(-1, len(mean)) - mean) @ np.linalg.inv(np.linalg.cholesky(covariance)).T
    assert_allclose(white.mean(axis=0), 0, atol=4 / ess**0.5)
    assert_allclose(np.cov(white.T), np.eye(len(mean)), atol=4 * (2 / ess) ** 0.5)


def test_a_linear_gaussian_problem_with_a_correlated_surrogate_error():
    found = LINEAR.calibrate(OBSERVED, noise=0.1)
    mean, covariance = closed_form(0.01 * np.eye(4) + 0.09)
    assert_follows(found.inputs.draws, mean, covariance)
    assert found.caveats == ()
    assert found.diagnostics.rhat.max() < 1.02
    spread = np.sqrt(np.diagonal(SLOPES @ covariance @ SLOPES.T) + 0.09)
    assert_allclose(found.predict().value, SLOPES @ mean, atol=0.05)
    assert_allclose(found.predict().std, spread, rtol=0.12)
    assert_array_equal(
        found.to_arviz().posterior["inputs"].sel(input="b"), found.inputs.draws[..., 1]
    )
    assert "Calibration of 3 inputs to 4 measurements" in str(found)


def test_repeats_with_gaps_are_matched_by_name():
    repeats = np.array([OBSERVED - 0.1, OBSERVED + 0.1, [1, np.nan, np.nan, 1]])
    frame = pd.DataFrame(repeats, columns=LINEAR.output_names).iloc[:, ::-1]
    found = LINEAR.calibrate(frame, noise=0.3)
    assert_follows(found.inputs.draws, *closed_form(np.diag(0.09 / np.array([3, 2, 2, 3])) + 0.09))


@pytest.mark.parametrize(
    ("observed", "cause"),
    [([1, 3, 0.5, -2], "the best miss them"), (SLOPES @ [9, 9, 0], "far outside")],
)
def test_it_says_when_no_inputs_fit(observed, cause):
    with pytest.warns(bp.BspceWarning, match=f"No plausible inputs.*{cause}"):
        assert LINEAR.calibrate(observed, noise=0.1).caveats[0].kind == "misfit"


def test_many_unknowns_follow_the_closed_form_in_one_batch_of_an_accelerator():
    slopes = np.random.default_rng(0).standard_normal((4, 6))
    many = formula(lambda x, xp: x @ slopes.T, [NORMAL] * 6)
    card = machine.hardware()._replace(accelerated=True, slots=1)
    with (
        mock.patch.object(machine, "hardware", lambda: card),
        mock.patch.object(batches, "compiled", wraps=batches.compiled) as compiled,
    ):
        found = many.calibrate(OBSERVED, noise=0.1)
    assert_follows(found.inputs.draws, *closed_form(0.01 * np.eye(4), slopes, prior=np.eye(6)))
    rows = {len(a) for call in compiled.call_args_list for a in jax.tree.leaves(call.args[-2:])}
    assert rows == {4}


@pytest.mark.slow
def test_new_measurements_compile_nothing():
    emulator = bp.load(Path(__file__).parents[1] / "fixtures/version-2/emulator.bspce")
    emulator.calibrate(emulator.y[3], noise=0.05)
    before = compilation._compile.cache_info().misses
    emulator.calibrate(emulator.y[3] + [0.01, 0.02], noise=0.1, seed=1)
    assert compilation._compile.cache_info().misses == before


@pytest.mark.slow
def test_a_fixed_input_conditions_the_others():
    found = LINEAR.calibrate([1, 0.5], outputs=["y1", 2], noise=[0.5, 1], fixed={"b": 1.0})
    free, slopes = np.ix_([0, 2], [0, 2]), SLOPES[np.ix_([0, 2], [0, 2])]
    prior = (PRIOR - np.outer(PRIOR[1], PRIOR[1]))[free]
    exact = closed_form(np.diag([0.25, 1]) + 0.09, slopes, [-1, 0.5], PRIOR[1, [0, 2]], prior)
    assert_follows(found.inputs.draws[..., [0, 2]], *exact)
    assert (found.inputs.draws[..., 1] == 1).all()


@pytest.mark.slow
def test_both_modes_are_found_with_their_weights():
    square = formula(lambda x, xp: x[..., 0] ** 2, [bp.Normal(0.5, 1)])
    with pytest.warns(bp.BspceWarning, match="separate solutions"):
        draws = square.calibrate(1.0, noise=0.02).inputs.draws
    assert_allclose(np.abs(draws).std(), 0.01, rtol=0.1)
    assert_allclose((draws > 0).mean(), 1 / (1 + np.exp(-1)), atol=0.05)


@pytest.mark.slow
def test_a_fit_learns_the_noise_from_repeats():
    truth = np.array([[0.3, -0.5, 0.6]])
    observed = simulator(truth) + 0.2 * np.random.default_rng(0).standard_normal((30, 3))
    found = three_outputs().calibrate(observed, fixed={"b": -0.5})
    scatter = np.sqrt(observed.var(axis=0, ddof=1).mean())
    assert_allclose(found.noise.value, scatter, rtol=0.03)
    assert (np.abs(found.inputs.value - truth) <= 3 * found.inputs.std + 1e-12).all()
    assert found.inputs.std.max() < 0.2


@pytest.mark.slow
def test_a_likelihood_of_ones_own():
    def model():
        numpyro.sample("seen", dist.Normal(LINEAR.numpyro_model(), 0.3), obs=OBSERVED)

    run = MCMC(NUTS(model), num_warmup=300, num_samples=3000, progress_bar=False)
    run.run(jax.random.key(0))
    draws = run.get_samples()
    assert_follows(np.asarray(draws["inputs"]), *closed_form(0.09 * np.eye(4) + 0.09), ess=400)
    assert_array_equal(draws["b"], draws["inputs"][:, 1])


@pytest.mark.parametrize(
    ("observed", "options", "message"),
    [
        ([1, 2], {}, r"shape \(4,\), or \(repeats, 4\)"),
        ([np.nan] * 4, {}, "no measurement"),
        ([1, 2, np.inf, 4], {}, "infinite"),
        ({"y1": 1, "pressure": 2}, {}, "'pressure'"),
        (OBSERVED, {"noise": 0}, "above 0"),
        (OBSERVED, {"noise": [1, 2]}, "one for each measured output"),
        (OBSERVED, {"fixed": {"d": 1}}, "'d'"),
        (OBSERVED, {"fixed": dict.fromkeys("abc", 0)}, "none is left"),
        (OBSERVED, {"fixed": [1]}, "must be a dict"),
        ([1], {"outputs": [0.5]}, "grid="),
    ],
)
def test_bad_arguments(observed, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        LINEAR.calibrate(observed, **options)


@pytest.mark.parametrize("grid", [[1.0, 2, 4], [4.0, 2, 1]])
def test_a_position_lies_between_its_neighbours_whichever_way_the_grid_runs(grid):
    grid, at = np.array(grid), [1.0, 1.25, 3.5, 4.0]
    runs = read_runs(LINEAR.inputs, LINEAR.x, np.ones((len(LINEAR.x), 3)))
    found = read_measurements(runs, grid, np.zeros(4), None, at)
    np.testing.assert_allclose(found.of(grid**2), [1, 1.75, 13, 16])
