"""What `bspce fit` and `bspce emulate` read: the inputs' distributions and the table of runs."""

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._io.tables import Table, read_inputs
from .._io.tables.dependence import dependence_tables
from .._io.tables.files import decode, label, located, read_bytes
from .._io.tables.inputs import parse_tables
from .._io.tables.names import listed, shown, tidy
from .._io.tables.parameters import Parameter
from .._io.tables.table import Frame
from .tables import read


class Runs(NamedTuple):
    marginals: Any
    """A dict of them, or a `Dependent`."""
    table: Table
    x: np.ndarray
    y: Frame


def outline(path: str) -> dict[str, dict[str, Any]]:
    """The tables of inputs.toml, found without JAX.

    Empty for a pipe, which can be read only once, and for a file whose fault `read_inputs` names.
    """
    if not Path(path).is_file():
        return {}
    with located(path):
        tables = parse_tables(decode(read_bytes(path), path))
    if any(isinstance(keys, Parameter) for keys in tables.values()):
        return {name: {} for name in tables}
    inputs = [keys for name, keys in tables.items() if name not in dependence_tables(tables)]
    plausible = all(isinstance(keys, dict) and "distribution" in keys for keys in inputs)
    return tables if plausible else {}


def sources(arguments: Namespace, inputs: dict[str, dict[str, Any]]) -> list[Path]:
    """Every file that the fit reads, the sample files of these `inputs` among them."""
    folder = Path(arguments.inputs).parent
    samples = [Path(str(keys["file"])).expanduser() for keys in inputs.values() if "file" in keys]
    grid = [Path(arguments.grid)] if getattr(arguments, "grid", None) not in (None, "auto") else []
    return [Path(arguments.runs), Path(arguments.inputs), *grid, *map(folder.joinpath, samples)]


def read_runs(arguments: Namespace, inputs: dict[str, dict[str, Any]]) -> Runs:
    """Read the table first if the `inputs` are known, since building marginals imports JAX."""
    marginals = None if inputs and not dependence_tables(inputs) else read_inputs(arguments.inputs)
    named = marginals or inputs
    names = list(named if isinstance(named, dict) else named.names)
    outputs = arguments.outputs or []
    taken = set(map(tidy, names))
    for name in outputs:
        if tidy(name) in taken:
            raise ValueError(f"--outputs names {shown(name)}, which is an input or is named twice.")
        taken.add(tidy(name))
    table = read(arguments.runs, names, arguments, outputs=outputs, others=not outputs)
    if len(table.names) == len(names):
        raise ValueError(
            f"{label(arguments.runs)} has no outputs, only the inputs {listed(names)}; "
            "run the simulator, and add a column for each of its results."
        )
    x, y = np.hsplit(table.values, [len(names)])
    marginals = marginals or read_inputs(arguments.inputs)
    return Runs(marginals, table, x, Frame(table.names[len(names) :], y))
