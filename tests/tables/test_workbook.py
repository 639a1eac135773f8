import zipfile

import openpyxl
import pytest

from bspce_jax._io.tables import files, read_table

ROWS = [["Study"], [], [None, "B", "a", 1.125], [None, 2, 1.234, "0,5"], [None, 4, 0.1, 7]]


def save(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.xlsx"


def test_the_sheet_with_the_inputs_is_read(path):
    save(path, notes=[["nothing here", 1]], runs=ROWS)
    rewrite(path, b'ref="A1:D5"', b'ref="A1:A1"')
    table = read_table(path, expected=["a", "b"], decimal=",")
    assert (table.names, table.lines) == (("a", "b", "1.125"), (4, 5))
    assert table.values.tolist() == [[1.234, 2, 0.5], [0.1, 4, 7]]


def test_several_sheets_need_a_choice(path):
    save(path, old=ROWS, new=[["a"], [9]])
    with pytest.raises(ValueError, match="'old', 'new'.*--sheet"):
        read_table(path, expected=["a"])
    with pytest.raises(ValueError, match="'newer' is not among"):
        read_table(path, expected=["a"], sheet="newer")
    assert read_table(path, expected=["a"], sheet="NEW").values.tolist() == [[9]]


def test_formulas_need_a_saved_value(path):
    save(path, runs=[["a", "y"], [1, 2], [3, "=A3*2"]])
    unsaved = r"line 3, column 'y': '=A3\*2' is a formula"
    with pytest.raises(ValueError, match=unsaved):
        read_table(path, expected=["a"], drop_failed=True)
    with zipfile.ZipFile(path) as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml")
    rewrite(path, sheet[sheet.index(b"</f>") : sheet.rindex(b"</c>")], b"</f><v>0</v>")
    with pytest.raises(ValueError, match=unsaved):
        read_table(path, expected=["a"])
    rewrite(path, b"</f><v>0</v>", b"</f><v>6</v>")
    assert read_table(path, expected=["a"]).values[:, 1:].tolist() == [[2], [6]]


def test_a_truncated_workbook(path):
    save(path, runs=ROWS)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="damaged"):
        read_table(path, expected=["a"])


def test_the_unpacked_size_is_limited(path, monkeypatch):
    save(path, runs=ROWS)
    monkeypatch.setattr(files, "MAX_TABLE_BYTES", path.stat().st_size)
    with pytest.raises(ValueError, match="unpacked workbook is over the limit"):
        read_table(path, expected=["a"])


def test_entities_are_not_expanded(tmp_path):
    save(path := tmp_path / "runs.xlsx", runs=ROWS)
    assert len(read_table(path, expected=["a"]).values) == 2
    rewrite(path, b"<worksheet", b'<!DOCTYPE worksheet [<!ENTITY many "text">]><worksheet')
    with pytest.raises(ValueError, match="is damaged"):
        read_table(path, expected=["a"])
