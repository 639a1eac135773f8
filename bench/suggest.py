"""Do runs from `suggest` lower the error faster than continuing the Sobol sequence?

Each problem of the accuracy benchmark starts from its smaller design, and gains half as many runs
again in one batch, either way. Only the posterior mean is scored, so the fits are short.
"""

import numpy as np
from scipy.stats import gmean

import bspce_jax as bp
from bench import harness
from bench.problems import PROBLEMS, relative_rmse, testing, training


def _errors(problem, design_seed, sampler):
    basis, first = bp.Basis(problem.marginals), problem.sizes[0]
    x, y = training(problem, first + first // 2, design_seed)
    test_x, clean, _ = testing(problem)
    start = bp.fit(basis, x[:first], y[:first], sampler=sampler)
    new_x = start.suggest(len(x) - first)
    # Both batches get the same noise.
    new_y = problem.function(new_x) + y[first:] - problem.function(x[first:])
    continued = bp.fit(basis, x, y, sampler=sampler)
    suggested = bp.fit(basis, np.r_[x[:first], new_x], np.r_[y[:first], new_y], sampler=sampler)
    return [
        relative_rmse(fit.predict(test_x).value, clean) for fit in (start, continued, suggested)
    ]


def _rows(options):
    sampler = bp.Gibbs(chains=2, warmup=options.steps, draws=options.steps, max_thinning=1)
    ratios = []
    for problem in PROBLEMS:
        if problem.name in options.only:
            errors = [_errors(problem, seed, sampler) for seed in range(options.designs)]
            start, continued, suggested = gmean(errors)
            ratios.append(suggested / continued)
            row = {"problem": problem.name, "first runs": problem.sizes[0], "their error": start}
            yield "Errors", row | {"Sobol": continued, "suggest": suggested, "ratio": ratios[-1]}
    wins = sum(ratio < 1 for ratio in ratios)
    yield "Summary", {"suggest wins": f"{wins} of {len(ratios)}", "mean ratio": gmean(ratios)}


def main():
    flags = harness.parser(__doc__)
    harness.add_only_flag(flags, [problem.name for problem in PROBLEMS])
    flags.add_argument("--designs", type=int, default=2)
    flags.add_argument("--steps", type=int, default=150, help="of warm-up, and draws, per chain")
    options = harness.parse(flags, only=["franke"], designs=1, steps=20)
    harness.quiet()
    harness.report("suggest", options, _rows(options))


if __name__ == "__main__":
    main()
