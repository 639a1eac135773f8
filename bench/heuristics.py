"""What each of `emulate`'s heuristics is worth: the same fits, with one switched off.

"small" is the tuning problems that start at 40 runs or fewer. "sparse" is the Ishigami function at
40 runs, where a chain has to find a dozen terms among 700. An error is the RMSE over the standard
deviation at 1,000 points, and no less than 1e-4. The columns with ÷ are geometric means of ratios.
Coverage is that of 90% intervals of new runs. Finished fits are stored, so the command resumes.
"""

import time
from contextlib import nullcontext
from unittest import mock

import numpy as np
from scipy.stats import gmean

import bspce_jax as bp
from bench import harness
from bench.problems import PROBLEMS, RESULTS, cached, relative_rmse, testing, training
from bspce_jax._inference.chains import Phase
from bspce_jax._workflows.emulate import design, search, weights

_POINTS = 1000
_WITHOUT = design.Design.without
SWITCHES = {
    "small": {
        "the climb": (search, "_CLIMB", Phase(warmup=1)),
        "local scales held in the climb": (search, "_HELD_IN_CLIMBS", ()),
        "three additive finalists": (search, "_ADDITIVE_FINALISTS", 1),
        "refitting by folds": (design.Design, "without", lambda d, c, _: _WITHOUT(d, c, [])),
        "the race after the warm-up": (search, "_HOPELESS", np.inf),
        "longer nearly exact chains": (search, "_NEARLY_EXACT", 0.0),
        "the race before the tests": (search, "LEAST_WEIGHT", 1e-300),
        "the density in the weights": (weights, "_DENSITY_POWER", 0),
        "the plain polynomial's favour": (weights, "_PLAIN_FAVOUR", 1),
        "the widening": (design, "_SELECTION", 0.0),
    },
    "sparse": {
        "the quiet start": (search, "_HELD_AT_FIRST", ()),
        "longer rising chains": (search, "_EXTENSIONS", 0),
        "shared finds": (search, "_FIND_LEAD", np.inf),
    },
}


def _cases(name, designs):
    if name == "sparse":
        ishigami = next(problem for problem in PROBLEMS if problem.name == "ishigami")
        return [(ishigami, 40, seed) for seed in range(5 * designs)]
    small = [problem for problem in PROBLEMS if problem.sizes[0] <= 40 and not problem.held_out]
    return [(problem, problem.sizes[0], seed) for problem in small for seed in range(designs)]


def _measure(problem, runs, seed):
    points, clean, noisy = (part[:_POINTS] for part in testing(problem))
    start = time.process_time()
    emulator = bp.emulate(problem.marginals, *training(problem, runs, seed))
    seconds, band = time.process_time() - start, emulator.predict(points, level=0.9)
    return {
        "error": max(relative_rmse(band.value, clean), 1e-4),
        "covered": np.mean((band.lower <= noisy) & (noisy <= band.upper)),
        "leave-one-out": max(float(emulator.loo().relative_rmse), 1e-4),
        "seconds": seconds,
    }


def _fits(cases, label, switch):
    with mock.patch.object(*switch) if switch else nullcontext():
        rows = [
            cached(
                RESULTS / "heuristics" / f"{label}-{case[0].name}-{case[1]}-{case[2]}.json",
                lambda case=case: _measure(*case),
            )
            for case in cases
        ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _rows(options):
    for name in options.only:
        cases = _cases(name, options.designs)
        whole = _fits(cases, "nothing", None)
        for label, switch in {"nothing": None, **SWITCHES[name]}.items():
            found = _fits(cases, label, switch)
            yield f"{name}: {len(cases)} fits", {
                "without": label,
                "error ÷ with": gmean(found["error"] / whole["error"]),
                "worst": np.max(found["error"] / whole["error"]),
                "covered": found["covered"].mean(),
                "leave-one-out ÷ error": gmean(found["leave-one-out"] / found["error"]),
                "seconds": np.median(found["seconds"]),
            }  # fmt: skip


def main():
    flags = harness.parser(__doc__)
    harness.add_only_flag(flags, SWITCHES)
    flags.add_argument("--designs", type=int, default=2, help="for each small problem")
    options = harness.parse(flags, only=["sparse"], designs=1)
    harness.quiet()
    harness.report("heuristics", options, _rows(options))


if __name__ == "__main__":
    main()
