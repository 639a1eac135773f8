"""What an emulator did not measure, it does not report."""

import pickle

import numpy as np
import pytest

import bspce_jax as bp
from tests.fixtures.problems import ROOT


@pytest.fixture(scope="module")
def emulator():
    return bp.load(ROOT / "tests" / "fixtures" / "version-2" / "emulator.bspce")


def test_no_importance_sampling_has_no_pareto_k(emulator):
    assert np.isnan(emulator.loo().pareto_k).all()
    assert emulator.loo().pareto_k.shape == emulator.y.shape


def test_a_models_posterior_reports_no_sampling(emulator, tmp_path):
    made = emulator.models[0].posterior
    made.save(tmp_path / "model")
    for posterior in (made, bp.load(tmp_path / "model"), pickle.loads(pickle.dumps(made)), made[0]):
        assert posterior.sampler is None
        assert np.isnan(posterior.diagnostics[:4]).all() and not posterior.diagnostics.failed
        assert np.isnan(posterior.diverging).all() and np.isnan(posterior.loo().pareto_k).all()
        assert np.isfinite(posterior.loo().relative_rmse)
        assert not {"unconverged", "divergent"} & {caveat.kind for caveat in posterior.caveats}
    assert "leading terms" in str(made)
    assert "Gibbs" not in str(made) and "nan" not in str(made)


def test_arviz_gets_no_sample_statistics(emulator):
    pytest.importorskip("arviz")
    data = emulator.models[0].posterior.to_arviz()
    assert hasattr(data, "log_likelihood") and not hasattr(data, "sample_stats")


@pytest.mark.filterwarnings("ignore::bspce_jax.BspceWarning")
def test_a_selection_is_sampled_and_says_so(emulator):
    selected = emulator.models[0].posterior.select(2)
    assert isinstance(selected.sampler, bp.Gibbs)
    assert np.isfinite(selected.diagnostics[:4]).all()


def test_its_report_and_plots_say_nothing_of_sampling(emulator, tmp_path):
    posterior = emulator.models[0].posterior
    posterior.report(tmp_path / "report.html")
    assert "R-hat" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert bp.plot.pairs(posterior).shape == (4, 4)
