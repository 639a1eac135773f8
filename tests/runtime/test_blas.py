import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import bspce_jax as bp
from bspce_jax._runtime.blas import single_threaded_blas
from bspce_jax._runtime.progress import Progress


def threads():
    return {one["num_threads"] for one in ThreadpoolController().select(user_api="blas").info()}


@pytest.fixture(autouse=True)
def two_threads():
    """The user's setting. Leaving the block lets other threads change it."""
    controller = ThreadpoolController().select(user_api="blas")
    before = controller.limit(limits=2)
    with controller.limit(limits=None):
        pass
    if threads() != {2}:
        pytest.skip("no BLAS here has threads")
    yield
    with before:
        pass


def test_a_use_in_one_thread_does_not_lock_the_others_out():
    def limited():
        with single_threaded_blas():
            return threads()

    assert limited() == {1}
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(limited).result() == {1}
        assert limited() == {1}
    assert threads() == {2}


def test_the_last_of_overlapping_uses_restores_the_users_setting():
    entered, left = threading.Event(), threading.Event()

    def outlast():
        with single_threaded_blas():
            entered.set()
            assert left.wait(60)
            return threads()

    with ThreadPoolExecutor(1) as pool:
        with single_threaded_blas():
            later = pool.submit(outlast)
            assert entered.wait(60)
        left.set()
        assert later.result() == {1}
        assert threads() == {2}


def test_emulate_works_with_one_thread(monkeypatch):
    seen = []
    monkeypatch.setattr(Progress, "report", lambda *_: seen.append(threads()))
    x = np.linspace(1, 3, 12)
    bp.emulate([bp.Uniform(1, 3)], x, np.exp(2 * x))
    assert set().union(*seen) == {1}
    assert threads() == {2}
