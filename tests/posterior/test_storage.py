import errno
import json
import os
import shutil
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bspce_jax as bp
from bspce_jax._io.storage import archive as archives
from bspce_jax._io.storage.settings import from_settings, settings_of
from tests.fixtures.problems import ROOT, X


@pytest.fixture
def path(many, tmp_path):
    many[0].save(tmp_path / "model")
    return tmp_path / "model"


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["model.json"])
    change(manifest, members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"model.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)


def test_round_trip(posterior, tmp_path):
    posterior.save(tmp_path / "model")
    loaded = bp.load(str(tmp_path / "model"))
    for name in ("coefficients", "noise", "r2", "selected", "diagnostics", "x", "y"):
        assert_array_equal(getattr(loaded, name), getattr(posterior, name), strict=True)
    assert_array_equal(loaded.loo().pareto_k, posterior.loo().pareto_k)
    assert str(loaded) == str(posterior)
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "model").read_bytes()


def test_a_loaded_posterior_selects_alike(many, sparse, tmp_path):
    many.save(tmp_path / "model")
    assert_array_equal(bp.load(tmp_path / "model").select(4).coefficients, sparse.coefficients)


@pytest.mark.parametrize(
    "choice",
    [
        bp.R2D2(0.3, 4, [1, 2], noise_scale=0.1, intercept=(1, 2)),
        bp.DecayR2D2(0.4, 3, intercept=(0, 1)),
        bp.Flat(noise_scale=2),
        bp.NUTS(chains=3),
        bp.Gibbs(max_thinning=5),
    ],
    ids=lambda choice: type(choice).__name__,
)
def test_priors_and_samplers_are_rebuilt_from_their_settings(choice):
    settings = json.loads(json.dumps(settings_of(choice)))
    rebuilt = from_settings(settings)
    for name, value in vars(choice).items():
        assert_array_equal(getattr(rebuilt, name), value)


def test_a_model_beyond_memory_is_mapped(many, path, monkeypatch):
    monkeypatch.setattr(archives, "available_memory", lambda: 1000)
    coefficients = bp.load(path).coefficients
    assert isinstance(coefficients, np.memmap)
    assert_array_equal(coefficients, many[0].coefficients)


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_truncated_file(path, share):
    os.truncate(path, int(share * path.stat().st_size))
    with pytest.raises(ValueError, match="model is not a bspce_jax model, or is truncated"):
        bp.load(path)


def test_a_changed_byte_is_noticed_or_harmless(many, path):
    content, expected, refused = path.read_bytes(), many[0].predict(X).upper, 0
    random = np.random.default_rng(7)
    # Headers and the directory lie at the two ends.
    for place in [*random.integers(-3000, 8000, 150), *random.integers(len(content), size=30)]:
        changed = bytearray(content)
        changed[place] ^= 1 << int(random.integers(8))
        path.write_bytes(changed)
        try:
            loaded = bp.load(path)
        except ValueError as error:
            refused += "damaged" in str(error)
        else:
            assert_array_equal(loaded.predict(X).upper, expected)
    assert refused > 90


def test_foreign_files(tmp_path):
    np.savez(tmp_path / "arrays.npz", x=X)
    (tmp_path / "runs.csv").write_text("a,b\n1,2\n")
    for name in ("arrays.npz", "runs.csv"):
        with pytest.raises(ValueError, match=f"{name} is not a bspce_jax model"):
            bp.load(tmp_path / name)
    with pytest.raises(FileNotFoundError):
        bp.load(tmp_path / "absent")


def entry(manifest, kind):
    return next(entry for entry in manifest["objects"] if entry["kind"] == kind)


def member(members, name):
    return next(key for key in members if key.endswith(f"/0/{name}.npy"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest, _: manifest.update(version=4), "version 4.*Upgrade"),
        (lambda manifest, _: manifest.update(format="other"), "not a bspce_jax model"),
        (lambda manifest, _: entry(manifest, "runs")["parts"]["dict"].update(names=[]), "match"),
        (lambda manifest, _: entry(manifest, "draws")["layout"].update(draws=10**12), "missing"),
        (lambda manifest, _: entry(manifest, "problem").update(kind="os.system"), "newer"),
        (lambda manifest, _: manifest["objects"].pop(), "holds no result"),
        (lambda manifest, _: manifest["objects"].pop(0), "damaged"),
        (lambda _, files: files.pop(member(files, "noise")), "damaged"),
        (
            lambda _, files: files.update({member(files, "r2"): files[member(files, "diverging")]}),
            "wrong shape or type",
        ),
    ],
)
def test_inconsistent_or_newer_files(path, change, message):
    rewrite(path, change)
    with pytest.raises(ValueError, match=message):
        bp.load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest, _: manifest.update(outputs=["p"]), "do not match"),
        (lambda manifest, _: manifest["layout"].update(draws=10**12), "draws are missing"),
        (lambda _, members: members.pop("0/noise.npy"), "damaged"),
        (lambda _, members: members.update({"problem/y.npy": members["0/r2.npy"]}), "not match"),
    ],
)
def test_inconsistent_files_of_version_1(tmp_path, change, message):
    path = shutil.copy(ROOT / "tests" / "fixtures" / "version-1" / "model.bspce", tmp_path)
    rewrite(path, change)
    with pytest.raises(ValueError, match=message):
        bp.load(path)


def test_a_failed_save_keeps_the_old_file(many, path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        many.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]
