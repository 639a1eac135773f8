"""Files that format version 1 wrote must open in every later release. Never write them anew."""

import json
import shutil
import zipfile
from collections import namedtuple
from io import BytesIO

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bspce_jax as bp
from bspce_jax._inference.draws import Layout
from bspce_jax._io.storage.checkpoint import StoredDraws
from bspce_jax._runtime.plan import Plan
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


LINE = bp.Basis([bp.Uniform(-1, 1)], 2)
LINE_X = np.arange(-4, 5)[:, None] / 4
LINE_Y = np.transpose(
    [
        [1, 2, 2, 4, 5, 7, 8, 11, 13],
        [9, 6, 4, 2, 1, 2, 3, 6, 8],
        [7, 7, 7, 7, 7, 7, 7, 7, 7],
        [0, 1, 1, 3, 3, 5, 5, 6, 8],
        [5, 4, 4, 3, 3, 1, 2, 0, 0],
    ]
).astype(float)
BRIEF = {"prior": bp.R2D2(), "sampler": bp.Gibbs(chains=2, warmup=50, draws=10, max_thinning=1)}


def stored_noise(chunk, output):
    with zipfile.ZipFile(chunk) as archive:
        return np.load(BytesIO(archive.read(f"{output}/noise.npy")))


@pytest.mark.filterwarnings("ignore::bspce_jax.BspceWarning")
@pytest.mark.parametrize("lost", [None, 1], ids=["finished", "half-finished"])
@pytest.mark.parametrize(
    ("name", "outputs", "size", "options"),
    [("chunks", 5, 2, BRIEF), ("default-chunks", 2, 1, {})],
    ids=["given sampler", "default sampler"],
)
def test_checkpoint_of_several_chunks(name, outputs, size, options, lost, tmp_path, sampled):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    if lost:
        (folder / f"chunk-{lost:06}.zip").unlink()
    before = {path: path.read_bytes() for path in folder.iterdir()}
    posterior = bp.fit(LINE, LINE_X, LINE_Y[:, :outputs], checkpoint=folder, **options)
    assert sampled == ([lost * size] if lost else [])
    assert {path: path.read_bytes() for path in before} == before
    for output in range(outputs):
        expected = stored_noise(STORED / name / f"chunk-{output // size:06}.zip", output)
        if output // size == lost:
            assert_allclose(np.median(posterior.noise[..., output]), np.median(expected), rtol=0.4)
        else:
            assert_array_equal(posterior.noise[..., output], expected)


def test_a_later_field_of_the_layout_disowns_no_chunk(tmp_path):
    folder = shutil.copytree(STORED / "chunks", tmp_path / "chunks")
    manifest = json.loads((folder / "checkpoint.json").read_text())

    class Later(namedtuple("Sizes", [*Layout._fields, "novel"], defaults=[3])):
        fields, summaries = Layout.fields, Layout.summaries

    layout = Later(**Layout(**manifest["layout"])._asdict())
    store = StoredDraws(folder, manifest["identity"], layout, Plan(**manifest["plan"]), 5)
    assert [store.restore(chunk) for chunk in range(4)] == [True, True, True, False]
