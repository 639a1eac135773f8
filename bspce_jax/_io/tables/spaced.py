"""Splitting lines at spaces, also where a long number has used up the gap before it."""

import re
from collections.abc import Iterable, Iterator, Sequence

from .cells import number
from .header import Row, is_remark

WIDE_GAP = "  "
"""Separates aligned columns whose names hold spaces."""
SPACED_CELL = {
    WIDE_GAP: re.compile(r'"((?:[^"]|"")*)"|(\S+(?: \S+)*)'),
    " ": re.compile(r'"((?:[^"]|"")*)"|(\S+)'),
}
_TOUCHING_SIGN = re.compile(r"(?<=\d)(?=[-+]\d*\.\d)")


def split_spaced(lines: Iterable[str], gap: str, width: int = 0) -> Iterator[Row]:
    """The rows of these lines. One with fewer than `width` cells is split further if it can be."""
    pattern, whole = SPACED_CELL[gap], ""
    for line, content in enumerate(lines, start=1):
        found = pattern.findall(content)
        cells = [bare or quoted.replace('""', '"').strip() for quoted, bare in found]
        if len(cells) == width and not is_remark(cells):
            whole = content
        elif len(cells) < width and not is_remark(cells):
            parts = [part for cell in cells for part in _numbers_in(cell)]
            if len(parts) != width:
                parts = _cut_like(content, whole, pattern)
            cells = parts or cells
        yield Row(line, cells)


def _numbers_in(cell: str) -> Sequence[str]:
    """The cell in parts, if single spaces or signs are all that separates numbers in it."""
    parts = [part for word in cell.split(" ") for part in _TOUCHING_SIGN.split(word)]
    numeric = [number(part) is not None for part in parts]
    if all(numeric):
        return parts
    # A label, which may hold spaces itself, can come as close to the number beside it.
    if numeric[-1] and "." in parts[-1]:
        return [cell.removesuffix(parts[-1]).strip(), parts[-1]]
    return [cell]


def _cut_like(content: str, whole: str, pattern: re.Pattern[str]) -> list[str]:
    """The line cut where the cells of a `whole` line end, as Fortran's fixed widths need.

    Empty unless the lines are equally long, and every cut that meets no space is between
    two decimal numbers or the stars that stand for one too long.
    """
    ends = [match.end() for match in pattern.finditer(whole)]
    if not ends or len(content.rstrip()) != ends[-1]:
        return []
    pieces = [content[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    if any(piece[-1].isspace() for piece in pieces):
        return []
    cells = [piece.strip() for piece in pieces]
    for place in range(1, len(cells)):
        if not pieces[place][0].isspace() and not all(map(_is_field, cells[place - 1 : place + 1])):
            return []
    return cells


def _is_field(cell: str) -> bool:
    return number(cell) is not None and ("." in cell or "*" in cell)
