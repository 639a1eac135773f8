"""`bspce design`: where to run the simulator first."""

import sys
from argparse import ArgumentParser, Namespace

import bspce_jax as bp

from .options import add_seed, nonempty, whole

SUMMARY = "print the points at which to run the simulator, as CSV"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", type=nonempty, metavar="INPUTS.toml", help="the inputs' distributions")
    add("--runs", type=whole(1), required=True, metavar="N", help="the number of points")
    add(
        "--method",
        choices=("sobol", "lhs", "random", "gauss"),
        default="sobol",
        help="a longer sobol design starts with the shorter one of the same seed (default sobol)",
    )
    add_seed(parser)


def run(arguments: Namespace) -> None:
    from .._io.tables import read_inputs, write_csv

    inputs = read_inputs(arguments.inputs)
    law = bp.Basis(inputs, degree=1) if isinstance(inputs, dict) else inputs
    points = law.design(arguments.runs, method=arguments.method, seed=arguments.seed)
    write_csv(sys.stdout, law.names, points)
