"""`bspce calibrate`: the inputs of a saved model that fit some measurements."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

import bspce_jax as bp

from .console import print_json
from .destinations import check_file
from .failures import Steps
from .options import add_seed, finite, nonempty
from .tables import add_table_options, require_files
from .wording import in_command_terms, rewrapped

SUMMARY = "print the inputs with which a saved model reproduces your measurements"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=nonempty, metavar="MODEL", help="a file from --save")
    add(
        "observed",
        type=nonempty,
        metavar="OBSERVED",
        help="a table with a column for each measured output and a row for each repeat; for a "
        "curve, two columns of positions and values will do",
    )
    add(
        "--noise",
        type=_setting,
        action="append",
        metavar="S",
        help="the measurements' standard deviation, or NAME=S for each output (default: learned)",
    )
    add(
        "--fixed",
        type=_setting,
        action="append",
        metavar="NAME=VALUE",
        help="an input whose value is known (repeatable)",
    )
    add_seed(parser)
    add("--report", type=nonempty, metavar="FILE.html", help="write a self-contained report")
    add("--json", action="store_true", help="print JSON instead of text")
    add_table_options(parser, of_runs=False)


def _setting(text: str) -> tuple[str, float]:
    """A name, which may be empty, and a number."""
    name, _, value = text.rpartition("=")
    try:
        return name.strip(), finite(value)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"must end in a finite number, got {text!r}") from None


def run(arguments: Namespace) -> None:
    require_files(arguments.model, arguments.observed)
    if arguments.report:
        check_file("--report", arguments.report, keep=[arguments.model, arguments.observed])
    fixed = dict(arguments.fixed or ())
    if "" in fixed:
        raise ValueError("--fixed needs the input's name, as in --fixed porosity=0.2.")
    from .._io.tables.observed import read_observed

    model = bp.load(arguments.model)
    observed, outputs = read_observed(
        arguments.observed,
        model.output_names,
        curve=getattr(model, "grid", None) is not None,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
    )
    noise = _noise(dict(arguments.noise or ()), outputs, model.output_names)
    found = model.calibrate(
        observed, noise=noise, outputs=outputs, fixed=fixed, seed=arguments.seed
    )
    with Steps() as steps:
        with steps.attempt("The results were not printed"):
            if arguments.json:
                print_json(_describe(found))
            else:
                print(rewrapped(str(found), in_command_terms))
        if arguments.report:
            with steps.attempt(f"--report {arguments.report} was not written"):
                from .._report.calibration import write_calibration

                write_calibration(found, arguments.report, in_command_terms)


def _noise(given: dict[str, float], measured: Any, names: tuple[str, ...]) -> Any:
    """A bare number serves the outputs that have none by name."""
    if set(given) <= {""}:
        return given.get("")
    if not isinstance(measured, list):
        raise ValueError("--noise must be one number for measurements by position.")
    for name in given:
        if name and name not in names:
            raise ValueError(f"--noise names {name!r}, which is no output of the model.")
    for name in measured:
        if name not in given and "" not in given:
            raise ValueError(f"--noise has no value for {name!r}; give one for each output.")
    return [given.get(name, given.get("")) for name in measured]


def _describe(found: "bp.Calibration") -> dict[str, Any]:
    import numpy as np

    from .._analysis.outputs import estimate_from
    from .distribution import interval

    rhat, ess, divergences = found.diagnostics
    draws = found.predict().draws
    predicted = estimate_from(draws.reshape(*draws.shape[:2], -1), 0.95)
    return {
        "measurements": np.isfinite(found.observed).sum(),
        "inputs": {
            name: interval(found.inputs, j)
            | {"std": found.inputs.std[j], "rhat": rhat[j], "ess": ess[j]}
            for j, name in enumerate(found.names)
        },
        "fixed": found.fixed,
        "noise": [interval(found.noise, place) for place in range(len(found.positions))],
        "predicted": {name: interval(predicted, at) for at, name in enumerate(found.output_names)},
        "divergences": divergences,
        "caveats": [vars(c) | {"message": in_command_terms(c.message)} for c in found.caveats],
    }
