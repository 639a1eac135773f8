"""Time and peak memory as outputs, runs and terms each grow tenfold, at a fixed effort.

Every output gets the same number of Gibbs sweeps (max_thinning=1) under the paper's prior, and
every size its own process. Sampling includes the diagnostics, but neither compilation nor the
factorisation of the design.

Only a sweep's dense linear algebra counts as flops. With r rows and m terms, that is r(r+1)m for
one triangle of K, r³/2 for one and a half Cholesky factors, and 6rm for three products with the
design. In the terms x terms form it is m³/3 for each factor, and 4rm.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

import bspce_jax as bp
from bench import cases, harness
from bspce_jax import datasets
from bspce_jax._models.reduction import model_of
from bspce_jax._workflows.fit.sampling import sample


class Size(NamedTuple):
    outputs: int
    runs: int
    degree: int
    """Of three inputs: 8, 10 and 20 give 165, 286 and 1,771 terms."""


GROWTH = {
    "outputs": (Size(32, 64, 10), Size(320, 64, 10)),
    "runs-below-terms": (Size(8, 20, 10), Size(8, 200, 10)),
    "runs-beyond-terms": (Size(8, 400, 10), Size(8, 4000, 10)),
    "terms": (Size(8, 64, 8), Size(8, 64, 20)),
}


def _flops_per_sweep(problem, reduction):
    law = problem.prior.law(problem.basis.indices[1:])
    rows, terms = reduction.rank, problem.terms
    if model_of(reduction, law, width=1).system.gram is None:
        return rows * (rows + 1) * terms + rows**3 / 2 + 6 * rows * terms
    return (1.5 if rows < terms else 1) * terms**3 / 3 + 4 * rows * terms


def _measure(size, sampler, repeats):
    setting = cases.analytic(datasets.ishigami(), size.runs, size.degree)
    noise = np.random.default_rng(0).normal(0, 0.1, (size.runs, size.outputs))
    setting = setting._replace(y=setting.y[:, None] + noise)
    with harness.Stopwatch() as preparation:
        problem = replace(setting.compile(sampler)._problem, sampler=sampler)
    with harness.Stopwatch() as factorisation:
        reduction = problem.reduction()
    times = []
    for _ in range(repeats):
        with harness.Stopwatch() as sampling:
            sample(problem, reduction, progress=False, checkpoint=None, executor=None)
        times.append(sampling.seconds)
    sweeps = size.outputs * sampler.chains * (sampler.warmup + sampler.draws)
    return {
        "outputs": size.outputs,
        "runs": size.runs,
        "terms": len(setting.basis.indices),
        "compiling, s": preparation.compiling,
        "factorising, s": factorisation.seconds,
        "sampling, s": min(times),
        "peak MiB": harness.peak_mib(),
        "GFLOPS": sweeps * _flops_per_sweep(problem, reduction) / min(times) / 1e9,
    }


def _matrix_products(side):
    """The GFLOPS of a float64 product on all cores, by library."""
    matrix = np.random.default_rng(0).standard_normal((side, side))
    with jax.enable_x64(True):
        placed = jax.device_put(matrix)
        products = {"NumPy": lambda: matrix @ matrix, "XLA": lambda: placed @ placed}
        return {
            library: 2 * side**3 / harness.best_seconds(product, 3) / 1e9
            for library, product in products.items()
        }


def _rows(grows, options, products):
    yield f"Float64 matrix product of side {options.side:,}, GFLOPS", products
    sampler = bp.Gibbs(warmup=options.steps, draws=options.steps, max_thinning=1)
    title = f"Ishigami with noise, {sampler.chains} chains of {2 * options.steps} sweeps: {grows}"
    times = []
    for size in GROWTH[grows]:
        row = harness.isolated(_measure, size, sampler, options.repeats)
        times.append(row["sampling, s"])
        share = f"{row['GFLOPS'] / max(products.values()):.0%}"
        yield title, row | {"of the product": share, "time ratio": times[-1] / times[0]}


def main():
    flags = harness.parser(__doc__)
    harness.add_only_flag(flags, GROWTH)
    flags.add_argument("--steps", type=int, default=100, help="of warm-up, and draws, per chain")
    flags.add_argument("--repeats", type=int, default=2, help="the shortest time counts")
    flags.add_argument("--side", type=int, default=2048, help="of the matrix product")
    options = harness.parse(flags, only=["runs-beyond-terms"], steps=5, repeats=1, side=256)
    products = harness.isolated(_matrix_products, options.side)
    for grows in options.only:
        harness.report(f"scaling-{grows}", options, _rows(grows, options, products))


if __name__ == "__main__":
    main()
