"""Splitting text into rows, at whichever delimiter fits its header and its first runs."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ..._common.limits import MAX_OUTPUTS, MAX_RUNS
from .cells import number
from .header import (
    HEAD_ROWS,
    MAX_CELLS,
    Grid,
    Row,
    find_header,
    head,
    no_header,
    sample_below,
    too_large,
)
from .spaced import SPACED_CELL, WIDE_GAP, split_spaced

_DELIMITERS = ("\t", ";", ",", "|", WIDE_GAP, " ")
"""In order of preference."""
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_LINE = re.compile(r".*\n|.+")
_MAX_LINE = 32 * MAX_OUTPUTS


def read_text(text: str, expected: Sequence[str]) -> Grid:
    """The header of a text table and the rows below it."""
    if text.count("\n") - text.count("\n\n") > MAX_RUNS + HEAD_ROWS:
        raise too_large(MAX_RUNS, "rows")
    # Whitespace is always worth a try: it also covers a single column, and alignment by tabs.
    delimiters = [mark for mark in _DELIMITERS if mark.isspace() or mark in text]
    if declared := _DECLARATION.match(text):
        delimiters, text = [declared[1]], text[declared.end() - 1 :]
    fits, seen = [], []
    for delimiter in delimiters:
        rows = head(_split_while_possible(text, delimiter))
        seen += rows
        if header := find_header(rows, expected, spaced=delimiter in SPACED_CELL):
            sample = sample_below(header, rows)
            width = _run_width(header, sample)
            if delimiter in SPACED_CELL and any(len(cells) < width for cells in sample):
                sample = sample_below(header, head(_split(text, delimiter, width)))
            fits.append((_misfit(header, sample), header, delimiter, width))
    if not fits:
        raise no_header(seen, expected)
    _, header, delimiter, width = min(fits, key=lambda fit: fit[0])
    spaced = delimiter in SPACED_CELL
    if not spaced and text.count(delimiter) > MAX_CELLS:
        raise too_large(MAX_CELLS, "cells")
    return Grid(header, _runs(text, delimiter, header, width), " " if spaced else delimiter)


class _UnsplitError(ValueError):
    """The csv module gave up on a line."""


def _run_width(header: Row, sample: list[list[str]]) -> int:
    """The cells in a run: one more than in the header if most runs start with a row name."""
    width = len(header.cells)
    return width + (2 * sum(len(cells) == width + 1 for cells in sample) > len(sample))


def _misfit(header: Row, sample: list[list[str]]) -> tuple[int, ...]:
    """How badly a delimiter fits, worst faults first. R leaves row names out of the header."""
    width = len(header.cells)
    widths = {len(cells) for cells in sample}
    words = sum(number(cell) is None for cells in sample for cell in cells[:50])
    # Under the header a,b the row 1,5 is two numbers; with no header it is one.
    named = width if header.line else 0
    unsplit = width == 1 and widths == {1} and words == len(sample)
    return unsplit, widths not in ({width}, {width + 1}), words, header.line, -named


def _runs(text: str, delimiter: str, header: Row, width: int) -> Iterator[Row]:
    for row in _split(text, delimiter, width):
        if row.line <= header.line:
            continue
        if "\n" not in "".join(row.cells):
            yield row
            continue
        later_lines = (line for cell in row.cells for line in cell.split("\n")[1:])
        if any(line.count(delimiter) >= len(header.cells) - 1 for line in later_lines):
            raise ValueError(f"line {row.line} opens a quote that takes in later rows; close it.")
        yield Row(row.line, [" ".join(cell.split()) for cell in row.cells])


def _split_while_possible(text: str, delimiter: str) -> Iterator[Row]:
    # The wrong delimiter makes a wide row one cell, longer than the csv module accepts.
    with suppress(_UnsplitError):
        yield from _split(text, delimiter)


def _split(text: str, delimiter: str, width: int = 0) -> Iterator[Row]:
    if delimiter in SPACED_CELL:
        yield from split_spaced(_lines(text), delimiter, width)
        return
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        raise _UnsplitError(f"line {line} has an overlong cell; is a quote left open?") from None


def _lines(text: str) -> Iterator[str]:
    for match in _LINE.finditer(text):
        if match.end() - match.start() > _MAX_LINE:
            raise ValueError(f"a line is over the limit of {_MAX_LINE:,} characters.")
        yield match[0]
