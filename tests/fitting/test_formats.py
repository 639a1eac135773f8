"""Files that format version 1 wrote must open in every later release. Never write them anew."""

import shutil
import zipfile
from io import BytesIO

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from tests.fixtures.problems import ROOT, assert_same_draws, brief_fit

STORED = ROOT / "tests" / "fixtures" / "version-1"
PRIOR = bp.R2D2(0.5, 2.0, 1.0)
SAMPLER = bp.Gibbs(chains=2, warmup=200, draws=10, max_thinning=1)


@pytest.mark.parametrize("name", ["model.bspce", "selected.bspce"])
def test_model(name):
    """The outputs are 1 + a + 2b with a little noise, and the constant 7."""
    posterior = bp.load(STORED / name)
    assert posterior.output_names == ("plane", "level")
    assert posterior.basis.names == ("a", "b", "c")
    assert isinstance(posterior.prior, bp.R2D2)
    assert posterior.coefficients.shape == (2, 10, 2, 10)
    assert_allclose(posterior.predict([0.5, -0.25, 0]).value, [[1, 7]], atol=0.05)
    assert_allclose(posterior["plane"].sobol().first.value, [0.2, 0.8, 0], atol=0.02)
    with zipfile.ZipFile(STORED / name) as archive:
        assert_array_equal(posterior.noise[..., 0], np.load(BytesIO(archive.read("0/noise.npy"))))
    assert (posterior.selected is None) == (name == "model.bspce")


def test_model_with_the_default_prior():
    """Leave-one-out reads the blends' stored variances, so it sees any change in their meaning."""
    posterior = bp.load(STORED / "default.bspce")
    assert isinstance(posterior.prior, bp.DecayR2D2)
    assert_allclose(posterior.predict([0.5, -0.25]).value, [np.sin(1.5) - 0.25], atol=0.02)
    assert_allclose(posterior.loo().predicted, np.loadtxt(STORED / "default-loo.txt"), atol=1e-6)


def test_checkpoint(tmp_path, sampled):
    """The model was saved from this checkpoint, so it has the same runs and draws."""
    model, folder = bp.load(STORED / "model.bspce"), tmp_path / "checkpoint"
    shutil.copytree(STORED / "checkpoint", folder)
    options = {"basis": model.basis, "x": model.x, "prior": PRIOR, "sampler": SAMPLER}
    with pytest.warns(bp.BspceWarning, match="constant"):
        posterior = brief_fit(model.y, checkpoint=folder, **options)
    assert sampled == []
    assert_same_draws(posterior, model)
