"""The table of inputs.toml that says how the inputs depend on each other."""

from pathlib import Path
from typing import Any

import numpy as np

import bspce_jax as bp

from ..._common.arguments import real
from .names import listed, shown, suggestion
from .settings import FILE_OPTIONS, Settings, check_keys, read_file
from .table import Frame

TABLES = ("dependence", "correlation")
"""Either name does, so that an input may have the other."""
_KEYS = ("pairs", "matrix", "file")
PAIRS = 'pairs = [["depth", "pressure", 0.8]]'


def dependence_tables(tables: Settings) -> list[str]:
    """The names of the tables that state a dependence. One with a distribution is an input."""
    return [
        name
        for name in TABLES
        if isinstance(tables.get(name), dict) and "distribution" not in tables[name]
    ]


def dependent(settings: Settings, marginals: dict[str, Any], folder: Path) -> "bp.Dependent":
    check_keys(settings, [], [*_KEYS, "columns", *FILE_OPTIONS])
    if sum(key in settings for key in _KEYS) != 1:
        raise ValueError(
            f"needs exactly one of the keys {listed(_KEYS)}, such as {PAIRS}. If it is an input, "
            "it needs the key distribution."
        )
    if "file" in settings:
        return _from_file(settings, marginals, folder)
    if not marginals:
        raise ValueError("there are no inputs to correlate; write a table for each.")
    if "matrix" in settings:
        check_keys(settings, ["matrix"])
        return bp.Dependent(marginals, settings["matrix"])
    check_keys(settings, ["pairs"])
    return bp.Dependent(marginals, _matrix(settings["pairs"], list(marginals)))


def _matrix(pairs: Any, names: list[str]) -> np.ndarray:
    matrix, seen = np.eye(len(names)), set()
    for pair in pairs if isinstance(pairs, list) else [pairs]:
        if not isinstance(pair, list) or [type(item) for item in pair[:-1]] != [str, str]:
            raise ValueError(f"a pair is two names and a number, as in {PAIRS}; got {pair!r}.")
        for name in pair[:2]:
            if name not in names:
                raise ValueError(f"{shown(name)} is not an input{suggestion(name, names)}.")
        i, j = sorted(map(names.index, pair[:2]))
        if i == j or (i, j) in seen:
            raise ValueError(f"give each pair of two different inputs once, got {pair!r}.")
        seen.add((i, j))
        matrix[i, j] = matrix[j, i] = real(f"the correlation of {listed(pair[:2])}", pair[2])
    return matrix


def _from_file(settings: Settings, marginals: dict[str, Any], folder: Path) -> "bp.Dependent":
    if marginals:
        raise ValueError(
            "a file of joint samples describes all inputs, so delete the tables of "
            f"{listed(list(marginals))}, and give each a column in the file."
        )
    columns = settings.get("columns", [])
    if not isinstance(columns, list) or not all(isinstance(name, str) for name in columns):
        raise ValueError(f'columns must be a list of names, such as ["a", "b"], got {columns!r}.')
    table = read_file(settings, folder, columns)
    return bp.Dependent.from_samples(Frame(table.names, table.values))
