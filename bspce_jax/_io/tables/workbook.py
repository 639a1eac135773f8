"""The rows of an .xlsx workbook."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from xml.parsers import expat

from .cells import unambiguous
from .files import check_size
from .header import Grid, Row, find_header, head, no_header
from .names import folded, listed, shown

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WAY_OUT = "save the table as .xlsx without a password, or as CSV."
_INDEX = "xl/workbook.xml"


def is_workbook(content: bytes) -> bool:
    """Whether the content is in a spreadsheet's container, whatever the file is called."""
    return content.startswith((_ZIP, _OLD_OFFICE))


def read_workbook(content: bytes, expected: Sequence[str], sheet: str | None) -> Grid:
    """The header and rows of `sheet`, or of the only visible sheet that has the expected names."""
    if content.startswith(_OLD_OFFICE):
        raise ValueError(f"this is an old .xls file or an encrypted workbook; {_WAY_OUT}")
    book = _Workbook(content)
    titles = book.visible
    if sheet is not None:
        titles = [title for title in book.titles if folded(title) == folded(sheet)]
        if not titles:
            raise ValueError(f"--sheet {shown(sheet)} is not among {listed(book.titles)}.")
    heads = {title: head(book.rows(title, repr)) for title in titles}
    headers = {
        title: header
        for title, rows in heads.items()
        if (header := find_header(rows, expected, spaced=False))
    }
    if not headers:
        raise no_header([row for rows in heads.values() for row in rows], expected)
    if len(headers) > 1:
        raise ValueError(f"sheets {listed(list(headers))} all hold runs; choose one with --sheet.")
    [(title, header)] = headers.items()
    rows = (row for row in book.rows(title, unambiguous) if row.line > header.line)
    return Grid(header, rows, None)


@contextmanager
def _parsing() -> Iterator[None]:
    """openpyxl has no error class of its own, and warns of styles that do not concern values."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception:
        raise ValueError(f"this is not an .xlsx workbook, or is damaged; {_WAY_OUT}") from None


def _refuse_entities(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
    """Entities could expand past the size limit. No spreadsheet declares any."""

    def refuse(*_: Any) -> None:
        raise ValueError

    def stop(*_: Any) -> None:
        raise EOFError  # Declarations come before the first element.

    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = refuse, stop
    # A part that is no XML, such as a picture, is never expanded.
    with archive.open(part) as file, suppress(EOFError, expat.ExpatError):
        parser.ParseFile(file)


class _Workbook:
    """A workbook opened twice, since openpyxl gives either formulas or their saved values."""

    def __init__(self, content: bytes) -> None:
        import openpyxl  # Slow to import, and most tables are text.

        with _parsing():
            archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(sum(part.file_size for part in archive.infolist()), "the unpacked workbook")
        with _parsing():
            for part in archive.infolist():
                _refuse_entities(archive, part)
            self._formulas, self._values = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (False, True)
            )
            index = archive.read(_INDEX) if _INDEX in archive.namelist() else b""
        # Programs that cannot calculate save 0 for each formula and ask for a recalculation.
        self._uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', index))
        sheets = self._formulas.worksheets
        self.titles = [sheet.title for sheet in sheets]
        self.visible = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]

    def rows(self, title: str, spell: Callable[[float], str]) -> Iterator[Row]:
        """A sheet's rows as text, with floats written by `spell`."""
        saved_rows = _numbered_rows(self._values[title])
        for line, cells in _numbered_rows(self._formulas[title]):
            values = [cell.value for cell in cells]
            if any(cell.data_type == "f" for cell in cells):
                saved = next(row for number, row in saved_rows if number == line)
                values = list(map(self._result, cells, saved))
            while values and values[-1] is None:
                values.pop()
            yield Row(line, [_text(value, spell) for value in values])

    def _result(self, cell: Any, saved: Any) -> Any:
        lacking = saved.value is None or (self._uncalculated and saved.value == 0)
        if cell.data_type == "f" and saved.data_type == "n" and lacking:
            return getattr(cell.value, "text", str(cell.value))
        return saved.value


def _numbered_rows(sheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    # Some programs declare too small a size, at which openpyxl would stop reading.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(), start=1)
    while True:
        with _parsing():
            batch = list(itertools.islice(rows, 16))
        if not batch:
            return
        yield from batch


def _text(value: Any, spell: Callable[[float], str]) -> str:
    if isinstance(value, float):
        return spell(value)
    return "" if value is None else " ".join(str(value).split())
