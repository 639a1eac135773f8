"""How a command ends when the cluster, the cache or the program itself is at fault."""

import os
import time

import pytest

import bspce_jax as bp
from bspce_jax._cli import cache
from tests.fixtures.problems import python


def raising(error, monkeypatch):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(bp, "fit", fail)
    return "co2 --runs 8 --radii 2"


def test_an_internal_type_error_keeps_its_traceback(bspce, monkeypatch):
    with pytest.raises(TypeError, match="unsupported operand"):
        bspce(raising(TypeError("unsupported operand"), monkeypatch))


@pytest.mark.parametrize("killed", [True, False])
def test_a_failing_cluster_is_explained(killed, bspce, monkeypatch):
    distributed = pytest.importorskip("distributed")
    if killed:
        error = distributed.KilledWorker("task", None, 3)
    else:
        error = distributed.client.FutureCancelledError("task", "scheduler-connection-lost")
    error.add_note("2 of 6 chunks are safe")
    outcome = bspce(raising(error, monkeypatch))
    assert outcome.status == 2
    assert ("workers died" if killed else "scheduler stopped") in outcome.err
    assert "2 of 6 chunks are safe" in outcome.err


def test_the_cache_keeps_what_was_used_last(tmp_path, monkeypatch):
    folder = tmp_path / "compiled"
    folder.mkdir()
    for age, name in enumerate(["new-cache", "older-cache", "oldest-cache", "not ours"]):
        (folder / name).write_bytes(bytes(100))
        os.utime(folder / name, (time.time() - 100 * age,) * 2)
    monkeypatch.setattr(cache, "MOST_BYTES", 250)
    monkeypatch.setattr(os, "environ", {"BSPCE_CACHE_DIR": str(tmp_path)})
    with cache.compilation_cache():
        assert os.environ["JAX_COMPILATION_CACHE_DIR"] == str(folder)
    assert {path.name for path in folder.iterdir()} == {"new-cache", "older-cache", "not ours"}


TORN = """
import os, pathlib, sys, warnings
del os.environ["JAX_COMPILATION_CACHE_DIR"]
os.environ |= {"BSPCE_CACHE_DIR": sys.argv[1], "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
from bspce_jax._cli.cache import compilation_cache

warnings.showwarning = print
with compilation_cache():
    import jax

    jax.jit(lambda x: x + 1)(0)
    (entry,) = pathlib.Path(sys.argv[1]).glob("compiled/*-cache")
    entry.write_bytes(entry.read_bytes()[:20])
    jax.clear_caches()
    print(jax.jit(lambda x: x + 1)(0), entry.stat().st_size > 20)
"""


def test_a_torn_cache_entry_is_written_again_without_a_word(tmp_path):
    assert python(TORN, tmp_path).strip() == "1 True"
