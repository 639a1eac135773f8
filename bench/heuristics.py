"""What each of `emulate`'s heuristics is worth: the same fits, with one switched off.

All problems are tuning ones. "small" is those that start at 40 runs or fewer, and "noisy" those
with noise and the tables. "sparse" is the Ishigami function at 40 runs, where a chain has to find a
dozen terms among 700, and "exact" is Genz's peak at 120, whose logarithm is nearly a polynomial.
An error is the RMSE over the standard deviation at 1,000 points, and no less than 1e-6 for "exact"
or 1e-4 otherwise. The columns with ÷ are geometric means of ratios.
Coverage is that of 90% intervals of new runs. Finished fits are stored, so the command resumes.
"""

import time
from contextlib import nullcontext
from unittest import mock

import numpy as np
from scipy.stats import gmean

import bspce_jax as bp
from bench import harness, recorded
from bench.problems import PROBLEMS, RESULTS, cached, relative_rmse, testing, training
from bspce_jax._inference.chains import Phase
from bspce_jax._workflows.emulate import design, search, weights

_POINTS = 1000
_WITHOUT = design.Design.without
_SWITCHES = {
    "the climb": (search, "_CLIMB", Phase(warmup=1)),
    "local scales held in the climb": (search, "_HELD_IN_CLIMBS", ()),
    "three additive finalists": (search, "_ADDITIVE_FINALISTS", 1),
    "refitting by folds": (design.Design, "without", lambda d, c, _: _WITHOUT(d, c, [])),
    "the race after the warm-up": (search, "_HOPELESS", np.inf),
    "the race before the tests": (search, "LEAST_WEIGHT", 1e-300),
    "the density in the weights": (weights, "_DENSITY_POWER", 0),
    "longer nearly exact chains": (search, "_NEARLY_EXACT", 0.0),
    "the widening": (design, "_SELECTION", 0.0),
    "the quiet start": (search, "_HELD_AT_FIRST", ()),
    "longer rising chains": (search, "_EXTENSIONS", 0),
    "shared finds": (search, "_FIND_LEAD", np.inf),
}
SETS = {
    "small": list(_SWITCHES)[:9],
    "noisy": ["local scales held in the climb", "the widening"],
    "sparse": [*list(_SWITCHES)[9:], "local scales held in the climb"],
    "exact": ["longer nearly exact chains", "shared finds"],
}


def _cases(name, options):
    tables = recorded.recorded_problems(options.simulators) if options.simulators else []
    tuning = {one.name: one for one in PROBLEMS + tables if not one.held_out}
    if name in ("sparse", "exact"):
        problem, runs, designs = ("ishigami", 40, 5) if name == "sparse" else ("genz_peak", 120, 2)
        return [(tuning[problem], runs, seed) for seed in range(designs * options.designs)]
    small = [one for one in tuning.values() if one.sizes[0] <= 40 and one.kind != "recorded"]
    noisy = [one for one in tuning.values() if one.kind in ("noisy", "recorded")]
    chosen = small if name == "small" else noisy
    return [(one, one.sizes[0], seed) for one in chosen for seed in range(options.designs)]


def _measure(problem, runs, seed):
    points, clean, noisy = (part[:_POINTS] for part in testing(problem))
    start = time.process_time()
    emulator = bp.emulate(problem.marginals, *training(problem, runs, seed))
    seconds, band = time.process_time() - start, emulator.predict(points, level=0.9)
    least = 1e-6 if problem.name == "genz_peak" else 1e-4
    return {
        "error": max(relative_rmse(band.value, clean), least),
        "covered": np.mean((band.lower <= noisy) & (noisy <= band.upper)),
        "leave-one-out": max(float(emulator.loo().relative_rmse), least),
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
        cases = _cases(name, options)
        whole = _fits(cases, "nothing", None)
        for label in ["nothing", *SETS[name]]:
            found = _fits(cases, label, _SWITCHES.get(label))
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
    harness.add_only_flag(flags, SETS)
    flags.add_argument(
        "--simulators", metavar="DIR", help="the tables that bench/recorded.py lists"
    )
    flags.add_argument("--designs", type=int, default=2, help="for each problem")
    options = harness.parse(flags, only=["sparse"], designs=1)
    harness.quiet()
    harness.report("heuristics", options, _rows(options))


if __name__ == "__main__":
    main()
