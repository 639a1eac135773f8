import errno
import os
import shutil
import signal
import threading
import time

import numpy as np
import pytest

from bspce_jax._inference import outputs
from tests.fixtures.problems import assert_same_draws, field_fit, start, undisturbed

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

VICTIM = """
import os, pathlib, sys, time
from tests.fixtures.problems import field_fit

folder, held, fsync = pathlib.Path(sys.argv[1]), int(sys.argv[2]), os.fsync

def announce(descriptor):
    chunks = len(list(folder.glob("chunk-*")))
    print(chunks, flush=True)
    if chunks == held:
        time.sleep(600)
    fsync(descriptor)

os.fsync = announce
field_fit(checkpoint=folder)
"""


def chunks(folder):
    return len(list(folder.glob("chunk-*")))


@pytest.mark.slow
def test_killed_again_and_again(tmp_path, sampled):
    """The victim stalls in writing chunk `held`, so that however late the kill, work is left."""
    folder, random, expected = tmp_path / "fit", np.random.default_rng(0), undisturbed()
    for after, held in [(1, 3), (3, 3), (4, 5)]:
        with start(VICTIM, folder, held) as victim:
            try:
                assert any(int(line) >= after for line in victim.stdout)
                time.sleep(random.uniform(0, 0.1))
            finally:
                victim.kill()
        assert victim.returncode == -signal.SIGKILL
        assert after <= chunks(folder) <= held
        if after == held:
            assert list(folder.glob(".*.tmp"))
        copy = shutil.copytree(folder, tmp_path / f"after-{after}")
        sampled.clear()
        assert_same_draws(field_fit(checkpoint=copy), expected)
        assert len(sampled) == 6 - chunks(folder)
        assert not list(copy.glob(".*"))


def test_ctrl_c(tmp_path, monkeypatch):
    expected, original, threads = undisturbed(), outputs.run_task, set()

    def run_task(job, task, **options):
        threads.add(threading.current_thread())
        if task[0].stream == 96:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            assert options["stop"].wait(600)
        return original(job, task, **options)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(outputs, "run_task", run_task)
        try:
            with pytest.raises(KeyboardInterrupt, match="[234] of 6 chunks are safe in .*resume"):
                field_fit(checkpoint=tmp_path)
        finally:
            signal.signal(signal.SIGINT, handler)
    assert not any(thread.is_alive() for thread in threads)
    assert 2 <= chunks(tmp_path) < 6
    assert_same_draws(field_fit(checkpoint=tmp_path), expected)


def no_space(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_full_disk(tmp_path, monkeypatch, sampled):
    expected = undisturbed()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: chunks(tmp_path) == 2 and no_space())
        with pytest.raises(OSError, match="No space.* 2 of 6 chunks are safe") as raised:
            field_fit(checkpoint=tmp_path)
    assert raised.value.errno == errno.ENOSPC
    assert len(list(tmp_path.iterdir())) == 1 + 2
    sampled.clear()
    posterior = field_fit(checkpoint=tmp_path)
    assert len(sampled) == 4
    with monkeypatch.context() as patch:
        patch.setattr(os, "posix_fallocate", no_space, raising=False)
        with pytest.raises(OSError, match=f"No space.*{tmp_path.name}"):
            _ = posterior.coefficients
    assert_same_draws(posterior, expected)
