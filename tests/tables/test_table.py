import io
import subprocess
import sys

import pytest

from bspce_jax import BspceWarning
from bspce_jax._io.tables import delimited, files, read_table, rows

CLEAN = "a,b,y\n0.5,-2,1500.25\n0.25,3,1e-100\n"
VALUES = [[0.5, -2, 1500.25], [0.25, 3, 1e-100]]


SAME_TABLE = {
    "clean": CLEAN,
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'a,b,y\n"0,5",-2,"1500,25"\n"0,25",3,1e-100',
    "mixed decimal marks": "a;b;y\n0.5;-2;1500,25\n0.25;3;1e-100",
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "aligned by tabs": "a\t\tb\t\ty\n0.5\t\t-2\t1500.25\n0.25\t3\t\t1e-100",
    "declared": "sep=:\n" + CLEAN.replace(",", ":"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "titles": 'Study of a, b, 2024\na b\n"Runs" so far: 2\n\n' + CLEAN,
    "comments": "# a,b\n" + CLEAN.replace("y\n", "y\n# a,b\n\n,,\n% 1,2,3\n"),
    "numpy": "# made today\n# " + CLEAN.replace(",", " "),
    "numpy with commas": "# " + CLEAN,
    "markdown": "```\n|a|b|y|\n|---|--:|:-:|\n|0.5|-2|1500.25|\n|0.25|3|1e-100|\n```",
    "order and case": 'y, " B ",A\n1500.25,-2,0.5\n1e-100,3,0.25',
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "joined files": "a,b,y\n0.5,-2,1500.25\n\ufeffa,b,y\n0.25,3,1e-100\n\x1a",
    "typography": "a\xa0;b;y\n０．５;−2;1\xa0500,25\n\xa00,25;+3;1e−100",
    "fortran": "a b y\n5.0D-01 -2. 1.50025d3\n.25 3 1.0-100",
    "thousands": CLEAN.replace("1500.25", '"1,500.25"'),
    "pandas index": ",a,b,y\n7,0.5,-2,1500.25\n2,0.25,3,1e-100",
    "pandas index twice": ",Unnamed: 0,a,b,y\n0,7,0.5,-2,1500.25\n1,2,0.25,3,1e-100",
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_forms_of_the_same_table(read, form):
    table = read(SAME_TABLE[form])
    assert (table.names, table.values.tolist()) == (("a", "b", "y"), VALUES)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.replace("y\n", "y\n[m],-,1/s\n"), "line 2 .* units"),
        ('a,b,y,note\n0.5,-2,1500.25,"two\nlines"\n0.25,3,1e-100', "'note'"),
        ("Run,a,b,y\n1,0.5,-2,1500.25\n2,0.25,3,1e-100", "'Run'"),
        ("a,b,y,day\n0.5,-2,1500.25,2024-01-02\n0.25,3,1e-100,2024-01-03", "'day'"),
        ('"a" "b" "y"\n"1" 0.5 -2 1500.25\n"2" 0.25 3 1e-100', "row names"),
        (("Étude\n" + CLEAN).encode("cp1252"), "line 1 is not UTF-8.*--encoding"),
    ],
)
def test_what_is_left_out_or_guessed_is_said(read, content, warning):
    with pytest.warns(BspceWarning, match=warning):
        assert read(content).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b,y\n", "no rows below the header"),
        ("1,2,3\n4,5,6", "no column is named 'a', 'b'"),
        ("a;c;y\n1;2;3", r"no column is named 'b' \(line 1 has 'a', 'c', 'y'\)"),
        ("a,1,2\nb,3,4\ny,5,6", "transpose"),
        ("a,b,y,y\n1,2,3,4", "several columns are named 'y'"),
        ("a,b,a\n1,2,3", "several columns are named 'a'"),
        ("a,b,\n1,2,3", "column 3 has numbers but no name"),
        ("a,b,y\n1,5,2,5\n2,5,3,5\n2,1,3,5", "line 2 has 4 cells but the header has 3"),
        ("a b y\n1 2 3\n1 3", "line 3 has 2 cells.*--drop-failed"),
        ("a,b,y\n1,2,3\n\n1,,3", "line 4, column 'b': the empty cell.*--drop-failed"),
        ("a,b,y\n1,2,3\n#DIV/0!,2,3", "line 3, column 'a': '#DIV/0!'"),
        ("a,b,y\n1,2,3\n#####,2,3", "line 3, column 'a': '#####' is not a plain number"),
        ("a,b,y\n1,2,3\n1,2,1e999", "line 3, column 'y'"),
        ("a,b,y\n1,2,\n1,2,", "column 'y'.*no row has a number"),
        ("a,b,y\n1,2,3\n1,2,1_0", "'1_0' is not a plain number"),
        ("a,b,y\n1,2,3 m\n1,2,4 m", "'3 m' is not a plain number"),
        ("a,b,y\n1,2,3\n1,2,10-100", "'10-100' is not a plain number"),
        ('a,b,y\n1,2,3\n1,2,"1,234"', "line 3, column 'y': '1,234' is ambiguous.*--decimal"),
        ("a;b;y\n1;2;1.234", "'1.234' is ambiguous"),
        ("a\tb\ty\n0,5\t2\t1.234", "'1.234' is ambiguous"),
        ('a,b,note\n1,2,"open\n3,4,x\n', "line 2 opens a quote"),
        (",a,b\n0,1,2\n1,3,4\nMean,2,3", "line 4 .* summary"),
        (b"\x93NUMPY\x01\x00" + bytes(range(256)), "binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), r"old \.xls"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"runs.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "decimal", "value"),
    [
        ("a;b\n1;1.234", ".", 1.234),
        ("a;b\n1;1.234", ",", 1234),
        ("a;b\n1;1,234", ".", 1234),
        ("a;b\n0,5;1,234", None, 1.234),
        ("a,b\n1,1.234", None, 1.234),
        ("a;b\n1;1.234\n1;1.234.567", None, 1234),
        ("a;b\n1;1,234\n1;1,234.5", None, 1234),
    ],
)
def test_three_digits_after_a_mark(read, content, decimal, value):
    assert read(content, decimal=decimal).values[0, 1] == value


def test_a_decimal_option_that_the_column_contradicts_is_refused(read):
    with pytest.raises(ValueError, match="contradict --decimal"):
        read("a,b\n1,1.234\n1,0.5", decimal=",")


@pytest.mark.parametrize("delimiter", ",\t ")
def test_failed_runs_are_dropped_on_request(read, delimiter):
    content = "a,b,y\n1,2,3\n4,,6\n#N/A,1,1\n1,2,-nan(ind)\n\n7,8,9".replace(",", delimiter)
    table = read(content, drop_failed=True)
    assert (table.lines, table.dropped) == ((2, 7), (3, 4, 5))
    assert table.values.tolist() == [[1, 2, 3], [7, 8, 9]]


def test_other_columns_may_hold_anything_when_unread(read):
    table = read("y,b,y,a,\n,2,?,1,5\nx,4,3,3,", only_expected=True)
    assert (table.values.tolist(), table.names) == ([[1, 2], [3, 4]], ("a", "b"))


def test_letter_case_counts_where_it_must(read):
    assert read("T,t\n1,2", expected=["t", "T"]).values.tolist() == [[2, 1]]
    assert read("T,t\n1,2", expected=["t"]).names == ("t", "T")
    with pytest.raises(ValueError, match="two inputs match"):
        read("AB,y\n1,2", expected=["ab", "Ab"])


def test_aligned_names_may_hold_spaces(read):
    table = read("flow rate  peak load\n1          2", expected=["flow rate"])
    assert table.names == ("flow rate", "peak load")


def test_code_pages(read):
    assert read("поток,цена\n1,2".encode("cp1251"), expected=["Поток"]).names[1] == "цена"
    assert read("a,b,цена\n1,2,3".encode("cp1251"), encoding="cp1251").names[2] == "цена"
    with pytest.raises(ValueError, match="--encoding 'nope' is unknown"):
        read(CLEAN, encoding="nope")


@pytest.mark.parametrize(
    ("content", "names", "values"),
    [
        ("0.5\n1.5", ("column 1",), [[0.5], [1.5]]),
        ("0,5\n1,5", ("column 1",), [[0.5], [1.5]]),
        ("Site 3\nflow rate\n0,5\n1,5", ("flow rate",), [[0.5], [1.5]]),
        ("a,b\n0,5\n1,5", ("a", "b"), [[0, 5], [1, 5]]),
        ("0.5,1\n1,5", ("column 1", "column 2"), [[0.5, 1], [1, 5]]),
    ],
)
def test_without_expected_names(read, content, names, values):
    table = read(content, expected=())
    assert (table.names, table.values.tolist()) == (names, values)


def test_a_wide_table(read):
    names = ",".join(f"y{i}" for i in range(10_000))
    row = ",".join(repr(i / 7) for i in range(10_002))
    assert read(f"a,b,{names}\n{row}\n").values.tolist() == [[i / 7 for i in range(10_002)]]


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (files, "MAX_TABLE_BYTES"),
        (delimited, "MAX_CELLS"),
        (rows, "MAX_CELLS"),
        (rows, "MAX_RUNS"),
    ],
)
def test_limits(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(ValueError, match="over the limit"):
        read(CLEAN)


def test_an_open_quote_in_a_long_file(read):
    with pytest.raises(ValueError, match="line 2 .*quote left open"):
        read('a,b,y\n1,2,"3\n' + "1,2,3\n" * 30_000)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert read_table("-", expected=["a", "b"]).values.tolist() == VALUES


def test_a_missing_file(tmp_path):
    with pytest.raises(ValueError, match="absent.csv: cannot be read"):
        read_table(tmp_path / "absent.csv")


def test_importing_loads_no_jax():
    code = "import sys, bspce_jax._io.tables; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
