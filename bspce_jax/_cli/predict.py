"""`bspce predict`: a saved model at new points."""

import sys
from argparse import ArgumentParser, Namespace

import bspce_jax as bp

from .options import nonempty, number
from .tables import add_table_options, naming_lines, read, require_files

SUMMARY = "print a saved model's predictions and their intervals, as CSV"

_PARTS = ("value", "lower", "upper")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=nonempty, metavar="MODEL", help="a file from --save")
    add("points", type=nonempty, metavar="POINTS", help="a table with a column for each input")
    add(
        "--level",
        type=number("between 0 and 1, such as 0.9", lambda level: 0 < level < 1),
        default=0.95,
        metavar="P",
        help="the probability that a new run falls in its interval (default 0.95)",
    )
    add_table_options(parser)


def run(arguments: Namespace) -> None:
    require_files(arguments.model, arguments.points)
    import numpy as np

    from .._io.tables import write_csv

    posterior = bp.load(arguments.model)
    table = read(arguments.points, posterior.inputs.names, arguments)
    with naming_lines(arguments.points, table):
        estimate = posterior.predict(table.values, level=arguments.level)
    parts = np.stack([getattr(estimate, part) for part in _PARTS], axis=-1)
    names = [f"{output}_{part}" for output in posterior.output_names for part in _PARTS]
    rows = np.hstack([table.values, parts.reshape(len(table.values), -1)])
    write_csv(sys.stdout, [*table.names, *names], rows)
