"""The keys of a table in inputs.toml, and the files of samples that they name."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .names import listed, shown, suggestion
from .table import Table, read_table

FILE_OPTIONS = {"sheet": str, "decimal": str, "encoding": str, "drop_failed": bool}

Settings = dict[str, Any]


def check_keys(settings: Settings, required: Sequence[str], optional: Sequence[str] = ()) -> None:
    known = [*required, *optional]
    for key in settings:
        if key not in known:
            hint = suggestion(key, known)
            raise ValueError(f"unknown key {shown(key)}{hint}; the keys here are {listed(known)}.")
    for key in required:
        if key not in settings:
            raise ValueError(f"needs the key {key!r}.")


def read_file(settings: Settings, folder: Path, columns: Sequence[str]) -> Table:
    """These columns of the table under the key "file", or all of them if none is given."""
    for key, kind in {"file": str, "column": str, **FILE_OPTIONS}.items():
        if key in settings and not isinstance(settings[key], kind):
            wanted = "text in quotes" if kind is str else "true or false"
            raise ValueError(f"{key} must be {wanted}, got {settings[key]!r}.")
    path = folder / Path(settings["file"]).expanduser()
    options = {key: settings[key] for key in FILE_OPTIONS if key in settings}
    try:
        return read_table(path, expected=columns, only_expected=bool(columns), **options)
    except ValueError as error:
        # The command line's flags do not reach this file; keys of the same names do.
        message = str(error).replace("--drop-failed", "drop_failed = true")
        raise ValueError(re.sub(r"--(decimal|encoding|sheet)\b", r"the key \1", message)) from None
