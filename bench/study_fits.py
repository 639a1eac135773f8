"""The rows of the paper's case studies, and how each is fitted and scored."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

import bspce_jax as bp
from bench import cases
from bench.harness import RESULTS, Stopwatch, machine, peak_mib, quiet, write_json
from bspce_jax import datasets
from bspce_jax._analysis.selection import choose_terms
from bspce_jax._common.text import term_label
from bspce_jax.datasets import score_co2

NOISE_LEVELS = (0.1, 0.3, 0.5)
CO2_PRIORS = {"co2-0.9": (0.9, 10), "co2-0.5": (0.5, 2)}
SOBOL_G_BASES = {"sobol-g-4": (10, 4), "sobol-g-8": (6, 8)}
"""The degree, and the inputs that the basis sees."""
SIGNUM_PRIORS = {"R2D2": bp.R2D2(0.9, 10, noise_scale=0.05), "flat": bp.Flat(noise_scale=0.05)}
SELECTIONS = ("sobol", "projection")
EFFORT = ("chains", "warmup", "draws", "max_thinning")

_ISHIGAMI_RUNS = (10, 25, 50, 100, 200, 286, 400, 800)
_SOBOL_G_RUNS = (100, 300, 900, 1001, 2700, 3003, 8100)
_CO2_RUNS = (27, 64, 125, 216, 1331)
_TEST_POINTS = 2**13
_SCORED_DRAWS = 200
_LEADING = 10


class Row(NamedTuple):
    """`size` is the terms that the authors kept, 0 for all; `design` is for signum alone."""

    study: str
    runs: int
    model: str
    size: int = 0
    design: str = ""

    def path(self, quick):
        name = "-".join(str(part) for part in self if part)
        return RESULTS / ("rows-quick" if quick else "rows") / f"{name}.json"


def _all_rows():
    models = (*SIGNUM_PRIORS, "least-squares")
    for runs, design, model in itertools.product(range(2, 12), ("gauss", "sobol"), models):
        yield Row("signum", runs, model, design=design)
    budgets = (
        dict.fromkeys(("ishigami", "ishigami-noise"), _ISHIGAMI_RUNS)
        | dict.fromkeys(SOBOL_G_BASES, _SOBOL_G_RUNS)
        | dict.fromkeys(CO2_PRIORS, _CO2_RUNS)
    )
    for study, budget in budgets.items():
        for runs in budget:
            yield Row(study, runs, "full")
            sizes = (25, 50) if study in CO2_PRIORS else (15 if runs == 10 else 25,)
            yield from (Row(study, runs, model, size) for model in SELECTIONS for size in sizes)


ROWS = list(_all_rows())


def cost(row):
    """The operations of one sweep over all of a row's outputs, roughly."""
    terms = {"signum": row.runs, "sobol-g-4": 1001, "sobol-g-8": 3003}.get(row.study, 286)
    outputs = 250 if row.study in CO2_PRIORS else 30 if row.study == "ishigami-noise" else 1
    return outputs * terms * min(row.runs, terms) ** 2


def measure(rows, options):
    """Fit rows that share their study and runs, and store each as soon as it is done."""
    quiet()
    records = _signum(rows, options) if rows[0].study == "signum" else _sparse(rows, options)
    for row, record in zip(rows, records, strict=True):
        write_json(row.path(options.quick), record | {"machine": machine()})


def _sampler(options):
    given = {name: getattr(options, name) for name in EFFORT}
    return bp.Gibbs(**{name: value for name, value in given.items() if value is not None})


def _signum(rows, options):
    case = datasets.signum()
    basis = bp.Basis(case.marginals, rows[0].runs - 1)
    test_x = _test_points(case)
    for row in rows:
        x = _signum_points(basis, row)
        with Stopwatch() as clock:
            if row.model in SIGNUM_PRIORS:
                setting = cases.Setting(basis, x, case(x), SIGNUM_PRIORS[row.model])
                fitted = setting.fit(sampler=_sampler(options))
            else:
                fitted = bp.least_squares(basis, x, case(x))
        effort = _effort(fitted, clock) if row.model in SIGNUM_PRIORS else {}
        rmse = np.sqrt(np.mean((fitted.predict(test_x).value - case(test_x)) ** 2))
        yield effort | {"mean": fitted.mean().value, "sd": fitted.std().value, "rmse": rmse}


def _signum_points(basis, row):
    if row.design == "gauss":
        # The middle point must be exactly 0, where the function jumps.
        return basis.design(row.runs, method="gauss").round(14)
    # The authors' order is van der Corput's: the bits of the run's number, mirrored.
    return 2 * qmc.Halton(1, scramble=False).random(row.runs) - 1


def _sparse(rows, options):
    """The full model, and the models selected from it."""
    setting, score = _setting_and_score(rows[0].study, rows[0].runs, options)
    with Stopwatch() as clock:
        full = setting.fit(sampler=_sampler(options))
    full_effort = _effort(full, clock)
    for row in rows:
        if row.model == "full":
            yield full_effort | score(full)
            continue
        size = min(row.size, full._reduction.rank)
        search = (full._surrogate, full._runs.y, full._reduction, size, row.model, None)
        with Stopwatch() as first:
            choose_terms(*search)
        with Stopwatch() as again:
            choose_terms(*search)
        with Stopwatch() as clock:
            sparse = full.select(size, method=row.model, progress=False)
        times = {
            "kept": size,
            "finding_seconds": first.seconds,
            "finding_compiled_seconds": again.seconds,
            "seconds": clock.seconds - again.seconds,
            "full_seconds": full_effort["seconds"],
        }
        yield _effort(sparse, clock) | times | score(sparse)


def _setting_and_score(study, runs, options):
    if study in CO2_PRIORS:
        data = cases.co2_data(options.data, runs)
        sources = {"source": data.source, "test_source": data.test_source}
        sources["published"] = options.data is not None
        return cases.co2(data, *CO2_PRIORS[study]), lambda fit: _co2_scores(fit, data) | sources
    if study in SOBOL_G_BASES:
        case = datasets.sobol_g()
        setting = cases.analytic(case, runs, *SOBOL_G_BASES[study])
    else:
        case, setting = datasets.ishigami(), cases.ishigami(runs)
    if study != "ishigami-noise":
        return setting, lambda fit: _scores(fit, case) | {"leading": _leading_terms(fit)}
    levels = np.tile(NOISE_LEVELS, options.repeats)
    noise = np.random.default_rng(runs).standard_normal((len(levels), runs)).T * levels
    extra = {"noise": levels, "repeats": options.repeats}
    return setting._replace(y=setting.y[:, None] + noise), lambda fit: _scores(fit, case) | extra


def _effort(posterior, clock):
    """The peak is the process's so far: a selected model's includes the full fit."""
    diagnostics = posterior.diagnostics
    return {
        "seconds": clock.seconds,
        "compiling": clock.compiling,
        "rhat": diagnostics.rhat.max(),
        "ess": diagnostics.ess.min(),
        "draws": posterior.noise.shape[:2],
        "thinning": diagnostics.thinning.max(),
        "peak_mib": peak_mib(),
    }


@cache
def _test_points(case):
    return cases.scaled(case, qmc.Sobol(len(case.marginals), rng=0).random(_TEST_POINTS))


def _scores(posterior, case):
    """By output. The paper's RMSE is the average over draws, here over evenly spaced ones."""
    basis, x = posterior.basis, _test_points(case)
    outputs, terms = len(posterior.output_names), len(basis.indices)
    draws = posterior.coefficients.reshape(-1, outputs, terms)
    draws = draws[:: max(1, len(draws) // _SCORED_DRAWS)].reshape(-1, terms)
    squares = sum(
        ((draws @ basis(block[:, : len(basis.names)]).T - case(block)) ** 2).sum(axis=1)
        for block in np.split(x, 16)
    )
    rmse = np.sqrt(squares / len(x)).reshape(-1, outputs).mean(axis=0)
    return {"mean": posterior.mean().value, "sd": posterior.std().value, "rmse": rmse}


def _co2_scores(posterior, data):
    scores = score_co2(posterior, data)
    return {name: getattr(scores, name) for name in ("mean_error", "sd_error", "rmse")}


def _leading_terms(posterior):
    basis, shares = posterior.basis, posterior.sobol().terms.value
    order = np.argsort(-shares, kind="stable")[:_LEADING]
    return {term_label(basis.indices[row], basis.names): shares[row] for row in order}
