"""The default fit's error and coverage, beside LARS, OMP and a Gaussian process.

Ours is `bp.fit(bp.Basis(marginals), x, y)` with nothing tuned. An error is the RMSE of the
posterior mean over the output's standard deviation, on random test points; errors under 1e-4
count as equal. A problem's figure is the geometric mean over its two sizes and its designs, and
its best peer is the one with the lowest such figure at each size. Coverage is that of the central
90% intervals. An interval of the mean or of a Sobol index covers if it comes within two standard
errors of the Monte Carlo truth; indices count where they exceed 0.01.

Finished fits are stored, so the same command resumes. Delete bench/results/ours to fit again.
"""

import itertools
import warnings

import numpy as np
from scipy.stats import gmean

import bspce_jax as bp
from bench import harness
from bench.peers import DESIGN_SEEDS, peer_errors
from bench.problems import PROBLEMS, RESULTS, cached, relative_rmse, testing, training, truth

LEVEL = 0.9
EQUAL_BELOW = 1e-4
PEERS = {"lars": "LARS", "omp": "OMP", "gp": "GP"}
COVERAGES = ("new runs", "mean", "Sobol")
_SMALLEST_INDEX = 0.01
_COVERED_POINTS = 1000
_SHORT = bp.Gibbs(warmup=100, draws=75, max_thinning=1)


def _covers(estimate, true, error=0.0):
    return (estimate.lower - 2 * error <= true) & (true <= estimate.upper + 2 * error)


def _measure(problem, runs, design_seed, short):
    basis, sampler = bp.Basis(problem.marginals), _SHORT if short else None
    with (
        warnings.catch_warnings(record=True, action="always") as said,
        harness.Stopwatch() as clock,
    ):
        posterior = bp.fit(basis, *training(problem, runs, design_seed), sampler=sampler)
    (x, clean, noisy), known = testing(problem), truth(problem)
    sobol = posterior.sobol(level=LEVEL)
    first = _covers(sobol.first, known.first, known.first_error)[known.first > _SMALLEST_INDEX]
    total = _covers(sobol.total, known.total, known.total_error)[known.total > _SMALLEST_INDEX]
    new_runs = _covers(posterior.predict(x[:_COVERED_POINTS], level=LEVEL), noisy[:_COVERED_POINTS])
    diagnostics = posterior.diagnostics
    return {
        "error": relative_rmse(posterior.predict(x).value, clean),
        "new runs": new_runs.mean(),
        "mean": float(_covers(posterior.mean(level=LEVEL), known.mean, known.mean_error)),
        "Sobol": np.append(first, total).mean(),
        "seconds": clock.seconds - clock.compiling,
        "ess": float(diagnostics.ess),
        "rhat": float(diagnostics.rhat),
        "divergent": float(diagnostics.divergences / diagnostics.thinning / posterior.noise.size),
        "warnings": [str(one.message) for one in said if one.category is bp.BspceWarning],
    }


def _fit(problem, runs, design_seed, options):
    short = design_seed >= options.short_from
    path = RESULTS / "ours" / f"{problem.name}-{runs}-{design_seed}{'-short' * short}.json"
    ours = cached(path, lambda: _measure(problem, runs, design_seed, short))
    return ours | peer_errors(problem, runs, design_seed) | {"short": short}


def _row(problem, by_size):
    """`by_size` holds, for each of the problem's sizes, its fits."""
    errors = {
        name: np.array([gmean([max(fit[name], EQUAL_BELOW) for fit in fits]) for fits in by_size])
        for name in ("error", *PEERS)
    }
    ours, fits = errors.pop("error"), list(itertools.chain(*by_size))
    return {
        "problem": problem.name,
        "kind": problem.kind,
        "inputs": len(problem.marginals),
        "runs": ", ".join(map(str, problem.sizes)),
        "ours": gmean(ours),
        **{label: gmean(errors[name]) for name, label in PEERS.items()},
        "÷ LARS": gmean(ours / errors["lars"]),
        "÷ best": gmean(ours / np.min(list(errors.values()), axis=0)),
        **{name: np.mean([fit[name] for fit in fits]) for name in COVERAGES},
    }


def _summary(name, rows):
    return {
        "problems": f"{name} ({len(rows)})",
        "÷ LARS": gmean([row["÷ LARS"] for row in rows]),
        "÷ best": gmean([row["÷ best"] for row in rows]),
        "worst ÷ best": max(row["÷ best"] for row in rows),
        **{name: np.mean([row[name] for row in rows]) for name in COVERAGES},
        "new runs, lowest": min(row["new runs"] for row in rows),
    }


def _sampling(fits):
    def warned(word):
        return sum(any(word in text for text in fit["warnings"]) for fit in fits)

    return {
        "fits": len(fits),
        "median seconds": np.median([fit["seconds"] for fit in fits]),
        "most seconds": max(fit["seconds"] for fit in fits),
        "smallest ESS": min(fit["ess"] for fit in fits),
        "largest R-hat": f"{max(fit['rhat'] for fit in fits):.3f}",
        "divergent steps": f"{np.mean([fit['divergent'] for fit in fits]):.2%}",
        "warned of convergence": warned("converge"),
        "of divergences": warned("diverged"),
        "of the edge": warned("edge"),
    }


def _rows(options):
    sets, everything = {"tuning": [], "held out": []}, []
    for problem in sorted(PROBLEMS, key=lambda problem: problem.held_out):
        if problem.name in options.only:
            seeds = DESIGN_SEEDS[: options.designs]
            by_size = [
                [_fit(problem, runs, seed, options) for seed in seeds] for runs in problem.sizes
            ]
            everything += itertools.chain(*by_size)
            name = "held out" if problem.held_out else "tuning"
            sets[name].append(_row(problem, by_size))
            yield f"Errors and coverage, {name}", sets[name][-1]
    for name, rows in (sets | {"all": sets["tuning"] + sets["held out"]}).items():
        if rows:
            yield "Summary", _summary(name, rows)
    if whole := [fit for fit in everything if not fit["short"]]:
        yield "Sampling at the default effort", _sampling(whole)


def main():
    flags = harness.parser(__doc__)
    harness.add_only_flag(flags, [problem.name for problem in PROBLEMS])
    flags.add_argument("--designs", type=int, default=len(DESIGN_SEEDS), help="at each size")
    flags.add_argument(
        "--short-from", type=int, default=len(DESIGN_SEEDS), help="first design with short chains"
    )
    options = harness.parse(flags, only=["franke"], designs=1, short_from=0)
    harness.report("accuracy", options, _rows(options))


if __name__ == "__main__":
    main()
