import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from bspce_jax._workflows.fit import trace
from tests.fixtures.problems import BASIS, BRIEF, X, Y, fit, three_outputs

INSIDE = Y[:, [0, 0, 0]]
"""Linear outputs, which stay clear of the basis's edge."""


def test_a_sound_fit_is_silent(capsys):
    assert (bp.fit(BASIS, X, INSIDE, prior=bp.R2D2()).diagnostics.rhat < 1.05).all()
    assert capsys.readouterr() == ("", "")


def test_progress_goes_to_standard_error(capsys):
    fit(Y, progress=True)
    printed = capsys.readouterr()
    assert "Sampling 3 outputs 100%" in printed.err
    assert printed.out == ""


def test_no_convergence_points_at_the_callers_line():
    sampler = bp.Gibbs(draws=8, max_thinning=1)
    with pytest.warns(bp.BspceWarning, match="did not converge for 3 outputs") as caught:
        bp.fit(BASIS, X, INSIDE, prior=bp.R2D2(), sampler=sampler)
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.filterwarnings("ignore:The fit is poor")
def test_leaning_on_the_edge():
    with pytest.warns(bp.BspceWarning, match="output 'y2' leans on the edge.*Raise the degree"):
        bp.fit(BASIS, X, np.c_[Y[:, 0], np.cos(4 * X[:, 0]), Y[:, 0]], prior=bp.R2D2())


def test_collapse_to_zero():
    with pytest.warns(bp.BspceWarning, match="explains nearly nothing of 3 outputs"):
        fit(Y, prior=bp.R2D2(1e-6, 1e7))


def test_divergences():
    posterior = three_outputs()[[0]]
    summary = posterior._draws.summary
    summary["divergences"] = 100 * summary["thinning"]
    [caveat] = posterior.caveats
    assert (caveat.kind, caveat.outputs) == ("divergent", ("y1",))


def test_only_constant_outputs():
    with pytest.warns(bp.BspceWarning, match=r"constant for 7 outputs \('y1', .*'y5', \.\.\.\)"):
        posterior = bp.fit(BASIS, X, np.full((40, 7), 0.1), sampler=BRIEF)
    assert (posterior.predict(X).lower == 0.1).all()
    assert "constant" in str(posterior)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("cause", ["overflow", "sampler"])
def test_a_failed_output_is_named_and_costs_no_other(cause, tmp_path, monkeypatch):
    y, others, sound = pd.DataFrame(Y, columns=["p", "bad", "r"]), [0, 2], three_outputs()
    targets_of = trace.targets_of

    def poisoned(*arguments):
        targets = targets_of(*arguments)
        targets.projection[1] = np.nan
        return targets

    if cause == "overflow":
        y["bad"] = 1.7e308 * np.sign(Y[:, 1])
    else:
        monkeypatch.setattr(trace, "targets_of", poisoned)
    with pytest.warns(bp.BspceWarning, match="failed numerically for output 'bad'"):
        fit(y, checkpoint=tmp_path / "fit").save(tmp_path / "model")
    posterior = bp.load(tmp_path / "model")
    assert_array_equal(posterior.diagnostics.failed, [False, True, False])
    assert_array_equal(posterior[others].coefficients, sound[others].coefficients)
    for result in (
        lambda p: p.std().upper,
        lambda p: p.predict(X).value.T,
        lambda p: p.sobol().total.value,
        lambda p: p.loo().elpd,
    ):
        assert np.isnan(result(posterior)[1]).all()
        assert_allclose(result(posterior)[others], result(sound)[others])
    assert "failed numerically for output 'bad'" in str(posterior)
    assert_array_equal(posterior.suggest(3), sound[others].suggest(3))
    with pytest.warns(bp.BspceWarning, match="leave out the failed output 'bad'"):
        aggregated = posterior.sobol(aggregate=True).first.value
    assert_allclose(aggregated, sound[others].sobol(aggregate=True).first.value)
    monkeypatch.undo()
    with pytest.warns(bp.BspceWarning, match="failed numerically for output 'bad'"):
        sparse = posterior.select(4)
    assert_array_equal(np.isnan(sparse.std().value), [False, True, False])
