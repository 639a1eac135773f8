"""SALib's parameter file: a line for each input, of `name lower upper [group [distribution]]`."""

import csv
import math
import re
from typing import Any, NamedTuple

from ..._common.warnings import warn
from .cells import is_number, number
from .names import folded, shown, tidy

_REMARK = re.compile(r"(^|\s)#.*")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_HEADER = re.compile(r".*\W(low|min)\w*\W+(\w+\W+)?(up|high|max).*")
_DISTRIBUTIONS = ("logunif", "norm", "lognorm", "triang", "truncnorm", "weibull")
_FORM = "name lower upper, then optionally a group and a distribution"
_LONGEST_LINE = 1_000


class Parameter(NamedTuple):
    """One line of the file. The group goes unused, since indices are given by input."""

    line: int
    bounds: list[float]
    group: str
    distribution: str

    def marginal(self, source: str) -> Any:
        from ..._inputs.salib import marginal_of  # Imports JAX.

        if self.group in _DISTRIBUTIONS and not self.distribution:
            warn(
                f"{source}: line {self.line} is uniform, because the fourth column, "
                f"{self.group!r}, is a group. To name a distribution, put NA before it."
            )
        if self.distribution == "truncnorm":
            raise ValueError("truncnorm needs four numbers, so describe the inputs in TOML.")
        return marginal_of(self.distribution or "unif", self.bounds)


def is_parameter_file(text: str) -> bool:
    """Whether the text starts like a parameter file, which no TOML file does."""
    first = [content for _, content in _lines(text)[:2]]
    if not first or "=" in first[0] or first[0].startswith("["):
        return False
    return any(_cells(content) for content in first)


def parse_parameters(text: str) -> dict[str, Parameter]:
    """The parameters by name, in the file's order."""
    lines = _lines(text)
    if not _cells(lines[0][1]) and _HEADER.fullmatch(folded(lines[0][1])):
        del lines[0]
    parameters: dict[str, Parameter] = {}
    for line, content in lines:
        cells = _cells(content)
        if not 3 <= len(cells) <= 5:
            raise ValueError(f"line {line} ({shown(content)}) should be {_FORM}.")
        name, lower, upper, group, distribution = [*cells, "", ""][:5]
        if doubtful := next(filter(_THOUSANDS.fullmatch, (lower, upper)), None):
            raise ValueError(f"line {line}: {doubtful!r} is ambiguous; write it without a comma.")
        if tidy(name) in parameters:
            raise ValueError(f"line {line} repeats the name {shown(name)}; rename it.")
        bounds = [math.nan if value is None else value for value in map(number, (lower, upper))]
        parameters[tidy(name)] = Parameter(line, bounds, group, distribution.casefold())
    return parameters


def _lines(text: str) -> list[tuple[int, str]]:
    stripped = (_REMARK.sub("", content).strip() for content in text.split("\n"))
    return [(line, content) for line, content in enumerate(stripped, 1) if content.strip(",;")]


def _cells(content: str) -> list[str]:
    """The line split wherever that gives a name and two numbers; empty if nothing does."""
    if len(content) > _LONGEST_LINE:
        return []
    splits = [next(csv.reader([content], delimiter=d, skipinitialspace=True)) for d in "\t;,"]
    spaced = [quoted or bare for quoted, bare in _SPACED_CELL.findall(content)]
    # Spaces go before commas, which may be decimal marks, unless a comma ends a cell.
    if not any(cell.endswith(",") for cell in spaced[:3]):
        splits.insert(2, spaced)
    for split in splits:
        cells = [cell.strip() for cell in split]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) >= 3 and tidy(cells[0]) and list(map(is_number, cells[:3])) == [0, 1, 1]:
            return cells
    return []
