"""CPU against GPU: two kernels and the 250-location CO2 fit, in float64.

Each backend runs in a process of its own, and its answers are checked against the CPU's. The fit
takes a fixed number of sweeps (max_thinning=1), so that every backend does the same work.
"""

import sys
from functools import partial

import jax
import numpy as np

import bspce_jax as bp
from bench import cases, harness
from bspce_jax import kernels

BACKENDS = {"CPU": "cpu", "GPU": "cuda"}
KERNEL_TOLERANCE = 1e-8
"""Relative to the largest entry."""
FIT_TOLERANCE = 6.0
"""In Monte Carlo standard errors: rounding sends the chains down different paths."""


def _kernels(setting, options):
    """Each kernel's name, function and argument."""
    random = np.random.default_rng(0)
    design = setting.basis(setting.x)[:, 1:]
    design, y = design - design.mean(axis=0), setting.spread(1).y[:, 0]

    def log_density(log_variances):
        return kernels.marginal_log_likelihood(design, y - y.mean(), log_variances, 0.05)

    points = setting.basis.design(options.points, method="random")
    states = random.normal(-8, 1, (options.states, design.shape[1]))
    return [
        (f"design matrix, {len(points):,} points", lambda x: setting.basis(x), points),
        (f"log-density, {len(states):,} states", jax.vmap(log_density), states),
        (f"its gradient, {len(states):,} states", jax.vmap(jax.grad(log_density)), states),
    ]


def _measure(setting, options):
    """The device's name, with the seconds and answers by task; or why there is no device."""
    try:
        device = jax.devices()[0]
    except (RuntimeError, AssertionError):
        return "JAX finds no such device; it needs the hardware and the cuda extra", {}
    found = {}
    with jax.enable_x64(True):
        for task, function, argument in _kernels(setting, options):
            call = partial(jax.jit(function), jax.device_put(argument))
            found[task] = harness.best_seconds(call, 5), np.asarray(call()), None
    sampler = bp.Gibbs(draws=options.draws, max_thinning=1)
    setting.compile(sampler)
    with harness.Stopwatch() as clock:
        posterior = setting.fit(sampler=sampler)
    means = posterior.coefficients[..., 0]
    error = means.std(axis=(0, 1)) / np.sqrt(posterior.diagnostics.ess)
    found[f"fit, {setting.y.shape[1]} locations"] = clock.seconds, means.mean(axis=(0, 1)), error
    return device.device_kind, found


def _difference(first, second):
    """The largest difference between two backends' answers, over its tolerance."""
    (_, one, error), (_, other, other_error) = first, second
    if error is None:
        return np.abs(one - other).max() / np.abs(one).max() / KERNEL_TOLERANCE
    scale = np.hypot(error, other_error) + np.spacing(np.abs(one))
    return (np.abs(one - other) / scale).max() / FIT_TOLERANCE


def _rows(options):
    data = cases.co2_data(options.data)
    setting = cases.co2(data).spread(8) if options.quick else cases.co2(data)
    found = {}
    for name, platform in BACKENDS.items():
        device, found[name] = harness.isolated(_measure, setting, options, JAX_PLATFORMS=platform)
        yield "Backends", {"backend": name, "device": device}
    for task, cpu in found["CPU"].items():
        gpu = found["GPU"].get(task)
        agree = gpu and bool(_difference(cpu, gpu) <= 1)
        row = {"task": task, "CPU, s": cpu[0], "GPU, s": gpu and gpu[0], "agree": agree}
        yield f"CO2, 64 runs, {data.source}; compilation excluded", row


def main():
    flags = harness.parser(__doc__)
    cases.add_data_flag(flags)
    flags.add_argument("--points", type=int, default=50_000, help="of the design matrix")
    flags.add_argument("--states", type=int, default=1024, help="of the log-density")
    flags.add_argument("--draws", type=int, default=500, help="per chain")
    options = harness.parse(flags, points=1000, states=16, draws=20)
    tables = harness.report("devices", options, _rows(options))
    if any(row.get("agree") is False for rows in tables.values() for row in rows):
        sys.exit("The backends' answers differ.")


if __name__ == "__main__":
    main()
