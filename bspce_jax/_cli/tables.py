"""Reading the user's tables, and speaking of their rows as the user sees them."""

import re
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .console import note
from .options import nonempty
from .wording import in_command_terms

if TYPE_CHECKING:
    from .._io.tables import Table

_ENTRY = re.compile(r"(x|candidates)\[(\d+), (\d+)\]")


def add_table_options(parser: ArgumentParser, *, of_runs: bool = True) -> None:
    add = parser.add_argument_group("reading the table").add_argument
    if of_runs:
        add("--drop-failed", action="store_true", help="leave out rows with an empty or NaN cell")
        add(
            "--failed-value",
            type=nonempty,
            action="append",
            metavar="V",
            help="leave out rows that have this marker, such as -9999, for a result (repeatable)",
        )
    add("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark, if ambiguous")
    add("--encoding", metavar="NAME", help="of a text file that is not Unicode, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def require_files(*paths: str | None) -> None:
    """Report a mistyped path before the seconds that importing JAX takes."""
    for path in paths:
        if path is not None and path != "-":
            Path(path).stat()


def read(
    path: str,
    names: Iterable[str],
    arguments: Namespace,
    *,
    outputs: Iterable[str] = (),
    others: bool = False,
) -> "Table":
    """The columns of these `names`, then the `outputs`, and the `others` if asked."""
    from .._io.tables import read_table
    from .._io.tables.files import label
    from .._io.tables.names import line_numbers

    table = read_table(
        path,
        expected=names,
        outputs=outputs,
        only_expected=not others,
        drop_failed=arguments.drop_failed,
        failed_values=[marker.strip() for marker in arguments.failed_value or ()],
        skip_missing=getattr(arguments, "skip_missing", None),
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
    )
    if count := len(table.dropped):
        note(
            f"{label(path)}: dropped {count:,} of {count + len(table.lines):,} rows as failed "
            f"({line_numbers(table.dropped)})."
        )
    return table


@contextmanager
def naming_lines(path: str, table: "Table") -> Iterator[None]:
    """Turn the library's "x[3, 1]", in errors and warnings, into the file's line and column."""
    from .._common.arrays import cell
    from .._io.tables.files import label

    def in_file(message: str) -> str:
        if not (entry := _ENTRY.match(message)):
            return in_command_terms(message, table.lines)
        row, column = int(entry[2]), int(entry[3])
        place = f"{label(path)}: line {table.lines[row]}, column {table.names[column]!r}"
        return message.replace(cell(entry[1], (row, column), table.names), place, 1)

    outer = warnings.showwarning

    def show(message: Warning | str, *details: Any, **named: Any) -> None:
        outer(in_file(str(message)), *details, **named)

    with warnings.catch_warnings():
        warnings.showwarning = show
        try:
            yield
        except ValueError as error:
            raise ValueError(in_file(str(error))) from error
