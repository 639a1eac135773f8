"""Whole fields, on the built-in CO2 model with the paper's prior.

memory   the peak of a checkpointed fit and its summaries as the radii (5 MB of disk each) grow
workers  the rate of two Dask workers against one, each pinned to a core, once compiled
"""

import os
import tempfile

import psutil

import bspce_jax as bp
from bench import cases, harness


def _fit_and_summarise(runs, radii):
    setting = cases.co2(cases.co2_data(None, runs, radii))
    # The system's temporary folder may itself be in memory.
    with tempfile.TemporaryDirectory(dir=harness.RESULTS) as folder, harness.Stopwatch() as clock:
        posterior = setting.fit(sampler=bp.Gibbs(max_thinning=1), checkpoint=folder)
        _ = str(posterior), posterior.mean().upper, posterior.std().upper
    return {"radii": radii, "seconds": clock.seconds, "peak MiB": harness.peak_mib()}


def memory(options):
    title = f"Built-in CO2 model, {options.runs} runs, with a checkpoint, max_thinning=1"
    harness.RESULTS.mkdir(exist_ok=True)
    peaks = []
    for radii in (options.radii, 10 * options.radii):
        row = harness.isolated(_fit_and_summarise, options.runs, radii)
        peaks.append(row["peak MiB"])
        yield title, row | {"ratio": peaks[-1] / peaks[0]}


def _pin(core):
    for thread in psutil.Process().threads():
        os.sched_setaffinity(thread.id, {core})


def _on_cluster(count, setting, sampler):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": None}
    with (
        LocalCluster(n_workers=count, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        for address, core in zip(client.nthreads(), harness.CORES, strict=False):
            client.run(_pin, core, workers=[address])
        # The fit runs inside each worker, so that every one of them compiles.
        client.run(_compile, setting, sampler)
        setting.compile(sampler, executor=client)
        with harness.Stopwatch() as clock:
            setting.fit(sampler=sampler, executor=client)
    outputs = setting.y.shape[1]
    return {"workers": count, "seconds": clock.seconds, "outputs/s": outputs / clock.seconds}


def _compile(setting, sampler):
    harness.quiet()
    setting.compile(sampler)


def workers(options):
    if len(harness.CORES) < 2:
        raise SystemExit("Two pinned workers need two cores.")
    setting = cases.co2(cases.co2_data(None, options.runs)).spread(options.outputs)
    steps = {"warmup": 10, "draws": 10} if options.quick else {}
    sampler = bp.Gibbs(max_thinning=1, **steps)
    title = f"Built-in CO2 model, {options.runs} runs, {options.outputs} outputs, max_thinning=1"
    rates = []
    for count in (1, 2):
        row = harness.isolated(_on_cluster, count, setting, sampler)
        rates.append(row["outputs/s"])
        yield title, row | {"ratio": rates[-1] / rates[0]}


CASES = {case.__name__: case for case in (memory, workers)}


def main():
    flags = harness.parser(__doc__)
    harness.add_only_flag(flags, CASES)
    flags.add_argument("--runs", type=int, default=64)
    flags.add_argument("--radii", type=int, default=250, help="the smaller field, for memory")
    flags.add_argument("--outputs", type=int, default=128, help="for workers")
    options = harness.parse(flags, runs=8, radii=2, outputs=16)
    for name in options.only:
        harness.report(f"fields-{name}", options, CASES[name](options))


if __name__ == "__main__":
    main()
