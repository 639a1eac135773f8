"""An accelerator's plan, carried out by the CPU."""

import threading
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bspce_jax as bp
from bspce_jax._inference.chains import Phase
from bspce_jax._inference.draws import layout_of
from bspce_jax._io.storage.checkpoint import StoredDraws
from bspce_jax._runtime import batches, machine
from bspce_jax._runtime.machine import Hardware
from bspce_jax._runtime.plan import task_sizes
from bspce_jax._runtime.rounds import in_rounds
from bspce_jax._runtime.widths import Widths
from bspce_jax._runtime.workers import Cluster, Threads
from bspce_jax._workflows.fit import effort, sampling
from tests.fixtures.problems import brief_fit, field

GIB = 2**30
CARD = Hardware(accelerated=True, slots=1, memory=16 * GIB, free=16 * GIB)
LAYOUT = layout_of(chains=4, draws=500, runs=64, terms=285)


def plan_on(hardware, monkeypatch, outputs=250, workers=None):
    workers = workers or Threads()
    monkeypatch.setattr(workers, "hardware", lambda: hardware)
    return sampling._plan(workers, LAYOUT, outputs, rows=63)


def test_all_chains_share_a_batch_and_each_output_is_saved_alone(monkeypatch):
    plan = plan_on(CARD, monkeypatch)
    assert plan == (1, 1000)
    assert task_sizes(CARD, plan, 4, LAYOUT.running_bytes)[0] == 250


@pytest.mark.parametrize("short", [{"memory": GIB // 4}, {"free": GIB // 4}], ids=["card", "host"])
def test_what_runs_at_once_fits_in_memory(short, monkeypatch):
    hardware = CARD._replace(**short)
    plan = plan_on(hardware, monkeypatch)
    chunks, at_once = task_sizes(hardware, plan, 4, LAYOUT.running_bytes)
    assert at_once * chunks * plan.chunk * LAYOUT.running_bytes < hardware.free
    assert 8 * 63 * 285 * plan.width < hardware.memory
    assert 16 < plan.width < 1000


def test_a_cluster_is_planned_by_processes_and_for_workers_yet_to_come(monkeypatch):
    cluster = Cluster(SimpleNamespace(nthreads=lambda: {"the first": 16}))
    assert plan_on(CARD, monkeypatch, workers=cluster).width == 1000
    core = Hardware(accelerated=False, slots=1, memory=2 * GIB, free=2 * GIB)
    assert 256 // plan_on(core, monkeypatch, 256, cluster).chunk >= 64


@pytest.mark.parametrize("chance", [0.2, 0.5, 0.8])
def test_few_steps_are_padding_and_few_widths_are_compiled(chance):
    random, widths, used = np.random.default_rng(0), Widths(1000, accelerated=True), []
    outputs, computed, useful = 187, 0, 0
    while outputs:
        (width,) = widths.cut(4 * outputs, 500)
        used.append(width)
        computed, useful = computed + width, useful + 4 * outputs
        outputs = random.binomial(outputs, chance)
    assert 0.85 <= useful / computed <= 1
    assert len(set(used)) <= 0.7 * len(used)


def test_the_device_is_served_while_the_host_decides():
    """The last item cannot decide until some others have been served again."""
    again, served = threading.Event(), []

    def course(item):
        yield 1
        assert item < 99 or again.wait(60)
        yield 2

    def serve(need, items):
        served.extend((need, item) for item in items)
        if need == 2:
            again.set()

    finished = []
    in_rounds([*map(course, range(100))], serve, finished.append, threads=2, overlap=True)
    assert served == [(need, item) for need in (1, 2) for item in range(100)]
    assert sorted(finished) == list(range(100))


def test_only_the_filled_records_leave_a_card():
    buffers, card = {"a": jax.numpy.arange(12).reshape(2, 6)}, SimpleNamespace(platform="gpu")
    assert batches._wanted(buffers, 0, card, alone=False) == {}
    assert batches._wanted(buffers, 2, card, alone=False)["a"].tolist() == [[0, 1], [6, 7]]


def test_a_fit_gives_the_cpus_draws_and_saves_outputs_as_they_end(tmp_path, monkeypatch):
    y, saved, write = field(4), threading.Event(), StoredDraws.write

    def phases(trace, *_):
        yield Phase(warmup=5, draws=trace.layout.draws)
        if trace.stream:
            yield Phase(draws=trace.thin(2), thinning=2)
            assert saved.wait(60), "the first output was not saved while the others ran"

    monkeypatch.setattr(effort, "phases", phases)
    monkeypatch.setattr(StoredDraws, "write", lambda *given: (write(*given), saved.set()))
    # Few steps, since chains amplify the differences in rounding between batch shapes.
    sampler = bp.Gibbs(draws=4)
    with monkeypatch.context() as patch:
        patch.setattr(machine, "hardware", lambda: CARD)
        found = brief_fit(y, sampler=sampler, checkpoint=tmp_path)
    assert len(list(tmp_path.glob("chunk-*"))) == 4
    assert found.diagnostics.thinning.tolist() == [1, 2, 2, 2]
    assert_allclose(found.coefficients, brief_fit(y, sampler=sampler).coefficients, atol=1e-8)


def test_a_device_without_float64_gives_way_to_the_cpu(monkeypatch):
    cpus, metal = jax.local_devices(backend="cpu"), SimpleNamespace(platform="METAL")
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: cpus if backend else [metal])
    monkeypatch.setattr(machine, "_devices", machine.cache(machine._devices.__wrapped__))
    with pytest.warns(bp.BspceWarning, match="METAL.* no native float64.* runs on the CPU"):
        assert not machine.hardware().accelerated
    with machine.float64():
        assert jax.config.jax_default_device == cpus[0]
        assert jax.config.jax_enable_x64
