"""`bspce suggest`: where to run the simulator next."""

import sys
from argparse import ArgumentParser, Namespace
from functools import partial

import bspce_jax as bp

from .options import finite, nonempty, whole
from .tables import add_table_options, naming_lines, read, require_files

SUMMARY = "print the points whose runs would improve a saved model most, as CSV"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=nonempty, metavar="MODEL", help="a file from --save")
    add("--runs", type=whole(1), default=10, metavar="N", help="the number of points (default 10)")
    add("--candidates", type=nonempty, metavar="TABLE", help="choose among these points only")
    add("--above", type=finite, metavar="X", help="aim at the probability of exceeding X")
    add_table_options(parser)


def run(arguments: Namespace) -> None:
    require_files(arguments.model, arguments.candidates)
    from .._io.tables import write_csv

    posterior = bp.load(arguments.model)
    suggest = partial(posterior.suggest, arguments.runs, threshold=arguments.above)
    if arguments.candidates is None:
        points = suggest()
    else:
        table = read(arguments.candidates, posterior.inputs.names, arguments)
        with naming_lines(arguments.candidates, table):
            points = suggest(candidates=table.values)
    write_csv(sys.stdout, posterior.inputs.names, points)
