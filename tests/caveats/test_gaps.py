"""Outputs with gaps, and exact repeats: each output is fitted on the runs that count for it."""

from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from bspce_jax._basis.runs import runs_for
from bspce_jax._inference import draws
from bspce_jax._inference.problem import Problem
from bspce_jax._workflows.fit.sampling import sample
from tests.fixtures.problems import BASIS, ROUGH, X, Y, assert_same_draws, fit, three_outputs

GAPS = [3, 8, 21, 30]
GAPPY = Y.copy()
GAPPY[GAPS, 1] = np.nan
EXPECTED = f"Results are missing|The 80 runs hold only 40|{ROUGH}"


def skipping(y=GAPPY, **options):
    return fit(y, missing="skip", ignore=EXPECTED, **options)


@cache
def gappy():
    return skipping()


def test_gaps_are_refused_by_default():
    with pytest.raises(ValueError, match=r'y\[3, 1\].* is NaN.*missing="skip"'):
        bp.fit(BASIS, X, GAPPY)


@pytest.mark.parametrize(
    ("rows", "value", "cause"),
    [
        (slice(None), np.nan, "only NaN in column 1"),
        (slice(1, None), np.nan, "fewer than two points for output 'y2'"),
        (0, np.inf, "is inf"),
    ],
)
@pytest.mark.filterwarnings("ignore::bspce_jax.BspceWarning")
def test_what_skipping_cannot_mend(rows, value, cause):
    y = GAPPY.copy()
    y[rows, 1] = value
    with pytest.raises(ValueError, match=cause):
        skipping(y)


def test_each_output_is_fitted_on_the_runs_that_it_has():
    found, alone = gappy(), fit(np.delete(Y, GAPS, axis=0), x=np.delete(X, GAPS, axis=0))
    for output, expected in enumerate([three_outputs(), alone, three_outputs()]):
        some, same = found[output].predict(X), expected[output].predict(X)
        assert_allclose(some.value, same.value, atol=0.01)
        assert_allclose(some.std, same.std, rtol=0.1)
    [caveat] = [caveat for caveat in found.caveats if caveat.kind == "gaps"]
    assert caveat.outputs == ("y2",)
    assert "rows 3, 8, 21 and 30" in caveat.message
    loo = found.loo()
    assert_array_equal(np.isnan(loo.predicted), np.isnan(GAPPY))
    assert_allclose(np.delete(loo.predicted[:, 1], GAPS), alone.loo().predicted[:, 1], atol=0.02)


def test_gaps_survive_a_file_and_a_checkpoint(tmp_path):
    skipping(checkpoint=tmp_path / "kept").save(tmp_path / "model")
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("kept/**/*.zip")}
    for found in (bp.load(tmp_path / "model"), skipping(checkpoint=tmp_path / "kept")):
        assert_same_draws(found, gappy())
        assert_array_equal(found.y, GAPPY)
        assert_array_equal(found.loo().predicted, gappy().loo().predicted)
    assert {path: path.stat().st_mtime_ns for path in written} == written
    with pytest.raises(ValueError, match="different"):
        skipping(checkpoint=tmp_path / "kept", seed=1)


def test_parts_that_keep_different_numbers_of_variances(monkeypatch):
    monkeypatch.setattr(draws, "_LOO_FLOPS", 1e6)
    assert_allclose(skipping().loo().relative_rmse, gappy().loo().relative_rmse, rtol=0.02)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.slow
def test_every_question_has_an_answer():
    sparse = gappy().select(4)
    assert_array_equal(np.sort(sparse.selected[2]), np.sort(three_outputs().select(4).selected[2]))
    assert_allclose(sparse.std().value, three_outputs().std().value, rtol=0.02)
    assert np.isfinite(gappy().suggest(2)).all()
    assert "nan" not in str(gappy())
    ax = bp.plot.predicted(gappy(), output=1, ax=Figure().subplots())
    assert np.isfinite(ax.lines[0].get_xydata()).all(axis=1).sum() == 36


def test_exact_repeats_change_nothing():
    twice = fit(np.tile(Y, (2, 1)), x=np.tile(X, (2, 1)), ignore=EXPECTED)
    assert_same_draws(twice, three_outputs())
    assert_array_equal(twice.loo().predicted, np.tile(three_outputs().loo().predicted, (2, 1)))
    assert len(twice.x) == 80


def test_a_checkpoint_that_counted_copies_resumes(tmp_path):
    x, y = np.tile(X[:20], (2, 1)), np.tile(Y[:20], (2, 1))
    runs = runs_for(BASIS, x, y)
    problem = Problem(BASIS, runs, bp.R2D2(), bp.Gibbs(), 0, np.arange(3))
    before, _ = sample(problem, progress=False, checkpoint=tmp_path, executor=None)
    resumed = fit(y, x=x, checkpoint=tmp_path, ignore=f"The 40 runs|{ROUGH}")
    assert_array_equal(resumed._draws.summary["mean"], before.summary["mean"])
