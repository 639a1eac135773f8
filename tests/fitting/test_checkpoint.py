import json
import os
import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bspce_jax as bp
from bspce_jax._runtime.plan import Plan
from bspce_jax._workflows.fit import sampling
from tests.fixtures.problems import (
    UNIFORM,
    X,
    Y,
    assert_same_draws,
    brief_fit,
    field,
    field_fit,
    undisturbed,
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    undisturbed()
    field_fit(checkpoint=folder)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_a_finished_fit_opens_without_sampling(folder, sampled):
    before = contents(folder)
    posterior = field_fit(checkpoint=str(folder))
    assert_same_draws(posterior, undisturbed())
    assert isinstance(posterior.coefficients, np.memmap)
    assert sampled == []
    assert contents(folder) == before


def test_the_stored_plan_is_followed(folder, sampled, monkeypatch):
    (folder / "chunk-000002.zip").unlink()
    monkeypatch.setattr(sampling, "plan_for", lambda *_, **__: Plan(5, 2))
    assert_same_draws(field_fit(checkpoint=folder), undisturbed())
    assert sampled == [64]


def test_torn_and_misplaced_chunks_are_sampled_again(folder, sampled):
    chunks = sorted(folder.glob("chunk-*"))
    os.truncate(chunks[0], chunks[0].stat().st_size // 2)
    os.truncate(chunks[1], 0)
    content = bytearray(chunks[2].read_bytes())
    content[len(content) // 2 : len(content) // 2 + 4096] = bytes(4096)
    chunks[2].write_bytes(content)
    shutil.copy(chunks[5], chunks[4])
    assert_same_draws(field_fit(checkpoint=folder), undisturbed())
    assert sorted(sampled) == [0, 32, 64, 128]


def test_a_chunk_lost_under_an_open_posterior_is_named(folder):
    posterior = field_fit(checkpoint=folder)
    (folder / "chunk-000001.zip").unlink()
    assert posterior[0].mean().value == undisturbed()[0].mean().value
    with pytest.raises(OSError, match="chunk-000001.zip.*Repeat the call"):
        _ = posterior.mean().value


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("y", np.nextafter(field(), 0)),
        ("x", X[::-1]),
        ("basis", bp.Basis(dict.fromkeys("abc", UNIFORM), degree=3)),
        ("prior", bp.R2D2(0.6)),
        ("sampler", bp.Gibbs(warmup=51, draws=50, max_thinning=1)),
        ("seed", 1),
    ],
)
def test_the_folder_of_another_fit_is_refused_untouched(folder, name, value):
    (folder / ".0123456789abcdef.tmp").write_text("the other fit is still writing")
    before = contents(folder)
    with pytest.raises(ValueError, match=f"with different {name}\\. It was left as it is"):
        brief_fit(**{"y": field(), name: value}, checkpoint=folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer bspce_jax"),
        ({"format": "other"}, "damaged or foreign"),
        ({"identity": None}, "damaged or foreign"),
        ({"plan": {"chunk": 0, "width": 16}}, "damaged or foreign"),
    ],
)
def test_an_unusable_manifest_is_refused_untouched(folder, change, message):
    manifest = folder / "checkpoint.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    before = contents(folder)
    with pytest.raises(ValueError, match=message):
        field_fit(checkpoint=folder)
    assert contents(folder) == before


def test_other_things_are_refused_untouched(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match="holds other files"):
        brief_fit(Y, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="is a file"):
        brief_fit(Y, checkpoint=tmp_path / "thesis.tex")
    with pytest.raises(TypeError, match="checkpoint must be"):
        brief_fit(Y, checkpoint=True)
    assert contents(tmp_path) == before


def test_a_refused_fit_leaves_no_folder(tmp_path):
    with pytest.raises(ValueError, match="improper"):
        brief_fit(Y[:5], x=X[:5], prior=bp.Flat(), checkpoint=tmp_path / "new")
    assert list(tmp_path.iterdir()) == []


def test_the_draws_are_found_after_a_change_of_directory(folder, monkeypatch):
    monkeypatch.chdir(folder)
    posterior = field_fit(checkpoint=".")
    monkeypatch.chdir(folder.parent)
    assert_array_equal(posterior.noise, undisturbed().noise)


@pytest.mark.filterwarnings("ignore:The chains did not converge")
@pytest.mark.filterwarnings("ignore:The fit is poor")
def test_select_with_a_checkpoint(folder, sampled):
    full, kept = field_fit(checkpoint=folder)[:3], folder / "four"
    expected = undisturbed()[:3].select(4)
    assert_same_draws(full.select(4, checkpoint=kept), expected)
    sampled.clear()
    again = full.select(4, checkpoint=kept)
    assert sampled == []
    assert_same_draws(again, expected)
    assert isinstance(again.coefficients, np.memmap)
    for taken in (kept, folder):
        with pytest.raises(ValueError, match="different.* selection"):
            full.select(4 if taken == folder else 3, method="sobol", checkpoint=taken)
