"""`bspce emulate`: from a table of runs to the best answer, with nothing to tune."""

import math
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import bspce_jax as bp

from .failures import Steps
from .grid import grid_of
from .options import nonempty, number
from .sampling import add_execution_options, execution
from .study import add_study_options, study

if TYPE_CHECKING:
    from .runs import Runs

SUMMARY = "average the models that best predict a table of runs, and print moments and indices"

_TRANSFORMS = {"auto": "auto", "none": None, "log": "log", "logit": "logit"}


def add_arguments(parser: ArgumentParser) -> None:
    add_study_options(parser)
    parser.add_argument(
        "--grid",
        type=nonempty,
        metavar="auto|FILE",
        help="the outputs are one curve, at the times or positions in their names or in a file",
    )
    parser.add_argument(
        "--transform",
        type=number("auto, none, log, logit or a power such as 0.5", math.isfinite, **_TRANSFORMS),
        default="auto",
        metavar="T",
        help="of the outputs: none, log, logit or a power (default auto, which tries several)",
    )
    parser.add_argument(
        "--bounds",
        type=number("a number or none", lambda bound: not math.isnan(bound), none=None),
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="keep predictions and intervals between these; either may be none",
    )
    add_execution_options(parser)


def run(arguments: Namespace) -> None:
    study(arguments, partial(_emulated, arguments))


def _emulated(arguments: Namespace, runs: "Runs", _: Steps) -> "bp.Emulator":
    with execution(arguments) as options:
        return bp.emulate(
            runs.marginals,
            runs.x,
            runs.y,
            grid=arguments.grid and grid_of(arguments.grid, runs.y.columns),
            transform=arguments.transform,
            bounds=arguments.bounds,
            missing="skip" if arguments.skip_missing else "error",
            **options,
        )
