import multiprocessing
import os
import queue
import signal
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

import bspce_jax as bp
from bspce_jax._io.storage.checkpoint import StoredDraws
from bspce_jax._runtime import workers
from bspce_jax._workflows.fit import effort
from tests.fixtures.problems import (
    Y,
    assert_same_draws,
    brief_fit,
    field_fit,
    python,
    undisturbed,
)


def test_threads():
    with ThreadPoolExecutor(2) as executor:
        assert_same_draws(field_fit(executor=executor), undisturbed())


@pytest.mark.slow
def test_processes_get_the_job_once_each():
    jobs = []

    class Counting(ProcessPoolExecutor):
        def submit(self, function, *arguments):
            jobs.extend(argument for argument in arguments if isinstance(argument, bytes))
            return super().submit(function, *arguments)

    with Counting(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        assert_same_draws(field_fit(executor=executor), undisturbed())
    assert len(jobs) == 1


@pytest.mark.slow
def test_dask_with_a_worker_killed_in_mid_run(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    write_chunk, killed = StoredDraws.write, []

    def kill_once(*arguments):
        if not killed:
            busy = client.processing()
            killed.append(max(busy, key=lambda address: len(busy[address])))
            os.kill(processes[killed[0]], getattr(signal, "SIGKILL", signal.SIGTERM))
        write_chunk(*arguments)

    monkeypatch.setattr(StoredDraws, "write", kill_once)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            local_directory=str(tmp_path / "dask"),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        processes = client.run(os.getpid)
        disturbed = field_fit(executor=client, checkpoint=tmp_path / "fit")
        assert killed[0] not in client.nthreads()
        assert_same_draws(disturbed, field_fit(executor=client))
    assert os.getpid() not in processes.values()
    assert_same_draws(disturbed, undisturbed())


@pytest.mark.slow
def test_two_devices(tmp_path):
    code = """
import os, sys
os.environ |= {"XLA_FLAGS": "--xla_force_host_platform_device_count=2", "JAX_PLATFORMS": "cpu"}
import jax
from tests.fixtures.problems import field_fit

used, wait = set(), jax.block_until_ready
jax.block_until_ready = lambda tree: used.update(jax.tree.leaves(tree)[0].devices()) or wait(tree)
field_fit().save(sys.argv[1])
print(sorted(device.id for device in used))
"""
    assert python(code, tmp_path / "model").strip() == "[0, 1]"
    assert_same_draws(bp.load(tmp_path / "model"), undisturbed())


def test_an_outputs_stream_depends_on_its_index_and_the_seed():
    draws = brief_fit(Y[:, [0, 0, 2]]).noise
    assert (draws[..., 0] != draws[..., 1]).all()
    assert (draws != brief_fit(Y[:, [0, 0, 2]], seed=1).noise).all()
    assert_array_equal(draws[..., ::2], brief_fit(Y).noise[..., ::2])


def test_a_workers_error_says_what_is_kept(tmp_path, monkeypatch):
    original = effort.phases

    def phases(trace, *effort):
        if trace.stream == 32:
            raise MemoryError("in the worker")
        return original(trace, *effort)

    monkeypatch.setattr(effort, "phases", phases)
    with (
        ThreadPoolExecutor(1) as executor,
        pytest.raises(MemoryError, match="in the worker\n1 of 6 chunks are safe"),
    ):
        field_fit(executor=executor, checkpoint=tmp_path)


def test_results_do_not_pile_up():
    submitted = []

    def submit(number, task, again):
        submitted.append(number)
        future = Future()
        future.set_result([(0, task)])
        return future

    finished = workers._in_window("abcdefgh", lambda: 3, submit, queue.SimpleQueue())
    assert [len(submitted) - taken for taken, _ in enumerate(finished)] == [3] * 6 + [2, 1]


def test_not_an_executor():
    with pytest.raises(TypeError, match="executor must be"):
        brief_fit(Y, executor=4)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="cannot fork")
def test_forking_is_refused():
    with (
        ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("fork")) as executor,
        pytest.raises(ValueError, match="spawn"),
    ):
        brief_fit(Y, executor=executor)
