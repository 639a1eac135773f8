"""`bspce co2`: the paper's CO2 case study."""

import time
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bspce_jax as bp

from .co2_files import FIGURE, TABLE, Scored, write_figure, write_table
from .console import print_json
from .destinations import check_folder
from .failures import Steps
from .options import nonempty, whole
from .sampling import add_sampling_options, execution, sample

if TYPE_CHECKING:
    from ..datasets import CO2Data, CO2Scores

SUMMARY = "fit the paper's CO2 storage case, and score the fit"

_DEGREE, _RADII = 10, 250
_GOOD_ESS, _GOOD_RHAT = 400, 1.01
_METHODS = ("expansion", "emulator")
_ERRORS = ("mean_error", "sd_error", "rmse", "rmse_of_mean")
_SLACK = 0.001
"""The references are themselves estimates, from 10,000 runs."""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--data", type=nonempty, metavar="DIR", help="a folder with the published files")
    add("--download", action="store_true", help="download the published files, and cache them")
    add(
        "--radii",
        type=whole(1),
        metavar="N",
        help=f"the locations of the built-in model, which runs by default (default {_RADII})",
    )
    add = parser.add_argument
    add(
        "--runs",
        type=whole(2),
        default=64,
        metavar="N",
        help="the published designs have 27, 64, 125, 216 or 1331 runs (default 64)",
    )
    add(
        "--method",
        choices=(*_METHODS, "both"),
        help="a polynomial for each location (the default), the emulator of whole curves, or both",
    )
    add(
        "--prior",
        choices=("paper", "decay"),
        default="decay",
        help="the paper's R2D2(0.9, 10), or DecayR2D2 (default decay)",
    )
    add_sampling_options(parser)
    add("--out", type=nonempty, metavar="DIR", help=f"write {TABLE} and {FIGURE} here")


def run(arguments: Namespace) -> None:
    started = time.perf_counter()
    if arguments.method == "emulator" and (arguments.select or arguments.sampler):
        raise ValueError(
            "--select and --sampler apply to the expansion; use --method both, or drop them."
        )
    if arguments.out:
        check_folder("--out", arguments.out, (TABLE, FIGURE))
    if arguments.data or arguments.download:
        data = bp.datasets.load_co2(arguments.data, runs=arguments.runs)
    else:
        data = bp.datasets.simulate_co2(arguments.runs, radii=arguments.radii or _RADII)
    methods = _METHODS if arguments.method == "both" else (arguments.method or "expansion",)
    fits: dict[str, Scored] = {}
    results: dict[str, dict[str, Any]] = {}
    problem: dict[str, Any] = {"source": data.source, "test_source": data.test_source}
    problem |= {"runs": len(data.x), "locations": len(data.radii)}
    with Steps() as steps:
        for method in methods:
            fit = _expand if method == "expansion" else _emulate
            fits[method], facts = fit(arguments, data, steps)
            results[method] = problem | facts
            if arguments.method:
                results[method] |= {"method": method} | _covered(fits[method].result, data)
            if arguments.out and method == methods[-1]:
                with steps.attempt(f"--out has no new {TABLE}"):
                    write_table(Path(arguments.out), fits, data)
                with steps.attempt(f"--out has no new {FIGURE}"):
                    write_figure(Path(arguments.out), fits, data)
            results[method]["seconds"] = time.perf_counter() - started
            started = time.perf_counter()
        with steps.attempt("The results were not printed"):
            if arguments.json:
                print_json(results if len(methods) > 1 else results[methods[0]])
            else:
                print("\n\n".join(map(_text, results.values())))


def _expand(arguments: Namespace, data: "CO2Data", steps: Steps) -> tuple[Scored, dict[str, Any]]:
    prior: Any = bp.DecayR2D2()
    if arguments.prior == "paper":
        prior = bp.R2D2(0.9, 10, noise_scale=0.1, intercept=(0, 1))
    # Locations near the well and beyond every front are constant; the results count them.
    warnings.filterwarnings("ignore", "The runs are constant", bp.BspceWarning)
    posterior = sample(arguments, bp.Basis(data.marginals, _DEGREE), data.x, data.y, prior, steps)
    scores = bp.datasets.score_co2(posterior, data)
    return Scored(posterior, scores), _facts(arguments, posterior, scores)


def _emulate(arguments: Namespace, data: "CO2Data", steps: Steps) -> tuple[Scored, dict[str, Any]]:
    with execution(arguments) as options:
        options["checkpoint"] = arguments.checkpoint and Path(arguments.checkpoint, "emulator")
        emulator = bp.emulate(data.marginals, data.x, data.y, grid=data.radii, **options)
    scores = bp.datasets.score_co2(emulator, data)
    facts = {"model": emulator.description, "seed": arguments.seed}
    return Scored(emulator, scores), facts | {key: getattr(scores, key) for key in _ERRORS}


def _covered(result: Any, data: "CO2Data") -> dict[str, float]:
    pairs = {"mean_covered": (result.mean(), data.mean), "sd_covered": (result.std(), data.std)}
    return {
        key: float(((band.lower - _SLACK <= true) & (true <= band.upper + _SLACK)).mean())
        for key, (band, true) in pairs.items()
    }


def _facts(arguments: Namespace, posterior: "bp.Posterior", scores: "CO2Scores") -> dict[str, Any]:
    diagnostics, selected = posterior.diagnostics, posterior.selected
    varying = (diagnostics.thinning > 0) | diagnostics.failed
    ess, rhat = diagnostics.ess[varying], diagnostics.rhat[varying]
    good = (ess >= _GOOD_ESS) & (rhat <= _GOOD_RHAT)
    doubts = [caveat for caveat in posterior.caveats if caveat.kind in ("unconverged", "failed")]
    unsettled = {name for caveat in doubts for name in caveat.outputs}
    return {
        "constant_locations": int((~varying).sum()),
        "terms": len(posterior.basis.indices),
        "selected_terms": None if selected is None else (selected >= 0).sum(axis=1).max(),
        "prior": arguments.prior,
        "sampler": type(posterior.sampler).__name__.lower(),
        "seed": arguments.seed,
        **{key: getattr(scores, key) for key in _ERRORS},
        "min_ess": ess.min() if varying.any() else None,
        "max_rhat": rhat.max() if varying.any() else None,
        "converged_share": good.mean() if varying.any() else None,
        "settled_share": 1 - len(unsettled) / varying.sum() if varying.any() else None,
        "divergences": diagnostics.divergences.sum(),
    }


def _text(result: dict[str, Any]) -> str:
    rows = {
        "method": "{method}",
        "source": "{source}",
        "problem": "{runs:,} runs, {locations:,} locations, {terms} terms, {prior} prior",
        "model": "{model}",
        "constant": "{constant_locations:,} locations do not vary in the runs",
        "selection": "at most {selected_terms} non-constant terms a location",
        "mean error": "{mean_error:.3g}",
        "sd error": "{sd_error:.3g}",
        "RMSE": "{rmse:.3g} for a draw, {rmse_of_mean:.3g} for the posterior mean "
        "(against the {test_source})",
        "bands": "hold the reference mean at {mean_covered:.0%} of the locations and the sd at "
        f"{{sd_covered:.0%}} (95% intervals, widened by {_SLACK})",
        "convergence": "{sampler}: smallest ESS {min_ess:,.0f}, largest R-hat {max_rhat:.3f}, "
        "{divergences:,} divergences",
        "converged": "{converged_share:.1%} of the non-constant locations have "
        f"ESS >= {_GOOD_ESS} and R-hat <= {_GOOD_RHAT}",
        "time": "{seconds:.1f} s",
    }
    if result.get("prior") == "decay":
        rows["converged"] += ", and {settled_share:.1%} the lower ESS that is enough for results"
    if "model" in result:
        rows["problem"] = "{runs:,} runs, {locations:,} locations"
    known, lines = {key: value for key, value in result.items() if value is not None}, []
    for label, text in rows.items():
        with suppress(KeyError):  # A row is left out if the result lacks a figure for it.
            lines.append(f"{label:13}{text.format(**known)}")
    return "\n".join(lines)
