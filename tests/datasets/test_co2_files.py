import hashlib
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import numpy as np
import pytest

from bspce_jax import datasets
from bspce_jax.datasets import _co2_files as files

SHAPES = {
    files.SAMPLES: (10_000, 4),
    files.MEAN: (250, 1),
    files.STD: (250, 1),
    files.points_file(27): (27, 4),
    files.saturation_file(27): (27, 250),
}
ARRAYS = {
    name: np.random.default_rng(seed).random(shape).round(4)
    for seed, (name, shape) in enumerate(SHAPES.items())
}
VALIDATION = (b"1 " * 250 + b"\n") * 10_000


@pytest.fixture
def folder(tmp_path):
    """Made-up numbers in the published layout."""
    root = tmp_path / "published"
    (root / "d2").mkdir(parents=True)
    for name, values in ARRAYS.items():
        np.savetxt(root / name, values, fmt="%.4f")
    return root


@pytest.fixture
def server(folder, tmp_path, monkeypatch):
    """The made-up files on a loopback port, with their own blob ids and an empty cache."""
    (folder / files.VALIDATION).write_bytes(VALIDATION)
    for name in [*ARRAYS, files.VALIDATION]:
        content = (folder / name).read_bytes()
        blob = hashlib.sha1(f"blob {len(content)}".encode() + b"\0" + content).hexdigest()
        monkeypatch.setitem(files.BLOB_IDS, name, blob)
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path[1:])

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()

        def stop():
            http.shutdown()
            http.server_close()

        url = f"http://127.0.0.1:{http.server_port}"
        monkeypatch.setenv("BSPCE_CO2_URL", url)
        monkeypatch.setenv("BSPCE_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield SimpleNamespace(url=url, requests=requests, cache=tmp_path / "cache/co2", stop=stop)
        stop()


def test_a_folder_is_read(folder):
    data = datasets.load_co2(folder, runs=27)
    np.testing.assert_array_equal(data.x, np.delete(ARRAYS[files.points_file(27)], 1, axis=1))
    np.testing.assert_array_equal(data.y, ARRAYS[files.saturation_file(27)])
    np.testing.assert_array_equal(data.mean, ARRAYS[files.MEAN].ravel())
    np.testing.assert_array_equal(data.std, ARRAYS[files.STD].ravel())
    np.testing.assert_array_equal(data.test_x, np.delete(ARRAYS[files.SAMPLES], 1, axis=1))
    np.testing.assert_allclose(data.test_y[-5:], datasets.co2_model()(data.test_x[-5:]))
    assert data.source.startswith("published data")
    assert data.test_source == "built-in CO2 model"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "got 0 rows"),
        ("1\n2\n", "must hold 250 rows of 1 numbers, got 2 rows"),
        ("<html>", "could not convert"),
        ("1\n" * 249 + "nan", "row 250, column 1"),
    ],
)
def test_a_malformed_file_is_named(folder, content, message):
    (folder / files.MEAN).write_text(content)
    with pytest.raises(ValueError, match=f"mu.dat.*{message}"):
        datasets.load_co2(folder, runs=27)


def test_what_is_absent_is_named(folder):
    with pytest.raises(ValueError, match="IntegrationPoints.txt is missing"):
        datasets.load_co2(folder, runs=64)
    with pytest.raises(ValueError, match="27, 64, 125, 216, 1331"):
        datasets.load_co2(folder, runs=50)
    with pytest.raises(ValueError, match="is not a folder"):
        datasets.load_co2(folder / "elsewhere")


def test_files_are_downloaded_once(server):
    data = datasets.load_co2(runs=27)
    np.testing.assert_array_equal(data.y, ARRAYS[files.saturation_file(27)])
    assert data.test_source == "published validation runs"
    np.testing.assert_array_equal(data.test_y, np.ones((10_000, 250)))
    datasets.load_co2(runs=27)
    assert sorted(server.requests) == sorted([*ARRAYS, files.VALIDATION])


def test_keywords_override_the_environment(server, tmp_path, monkeypatch):
    monkeypatch.setenv("BSPCE_CO2_URL", f"{server.url}/elsewhere")
    datasets.load_co2(runs=27, url=server.url, cache=tmp_path / "other")
    assert (tmp_path / "other/co2/mu.dat").is_file()
    assert not server.cache.exists()


def test_a_corrupt_cached_file_is_fetched_again(server):
    datasets.load_co2(runs=27)
    server.requests.clear()
    shutil.copy(server.cache / files.STD, server.cache / files.MEAN)
    np.testing.assert_array_equal(datasets.load_co2(runs=27).mean, ARRAYS[files.MEAN].ravel())
    assert server.requests == [files.MEAN]


def test_a_wrong_download_is_not_kept(server, folder):
    shutil.copy(folder / files.STD, folder / files.MEAN)
    with pytest.raises(OSError, match="mu.dat is not the published file"):
        datasets.load_co2(runs=27)
    assert [path.name for path in server.cache.iterdir()] == [files.SAMPLES]


def test_offline(server):
    datasets.load_co2(runs=27)
    server.stop()
    (server.cache / files.VALIDATION).write_text("corrupt")
    assert datasets.load_co2(runs=27).test_source == "built-in CO2 model"
    with pytest.raises(OSError, match=r"^Cannot download .*d3/Integration.*published files\.$"):
        datasets.load_co2(runs=64)


def test_blob_ids_are_the_published_ones(reference_data):
    lines = (reference_data / "co2/git-blob-ids.txt").read_text().splitlines()
    assert {name: blob for blob, name in map(str.split, lines)} == files.BLOB_IDS


@pytest.mark.parametrize(("runs", "constant"), [(27, 91), (64, 63), (125, 36), (216, 9), (1331, 3)])
def test_the_published_designs_load(reference_data, runs, constant):
    data = datasets.load_co2(reference_data / "co2", runs=runs)
    assert data.x.shape == (runs, 3)
    assert np.sum(np.ptp(data.y, axis=0) == 0) == constant
