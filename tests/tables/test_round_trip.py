import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bspce_jax._io.tables import read_table, write_csv
from bspce_jax._io.tables.names import folded

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)
FLOATS = st.floats(allow_nan=False, allow_infinity=False)
ROWS = st.lists(st.lists(FLOATS, min_size=3, max_size=3), min_size=1, max_size=6)
NAMES = st.text("abXé=+-@#,;\"' 1", min_size=1, max_size=5).filter(lambda s: set(s) & set("abX"))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "runs.csv"


@seeded
@given(names=st.lists(NAMES, min_size=3, max_size=3, unique_by=folded), rows=ROWS)
def test_what_is_written_reads_back_bit_for_bit(path, names, rows):
    with path.open("w", encoding="utf-8") as stream:
        write_csv(stream, names, np.array(rows))
    assert read_table(path, expected=names).values.tobytes() == np.array(rows).tobytes()


@seeded
@given(
    rows=ROWS,
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    order=st.permutations(range(3)),
    title=st.sampled_from(["", "Runs of a, b; 2024\n\n", "# a b\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    exponent=st.sampled_from("eED"),
)
def test_any_way_of_saving_gives_the_same_table(
    path, rows, style, order, title, newline, encoding, exponent
):
    delimiter, decimal = style
    cells = [[f"{v:.17e}".replace(".", decimal).replace("e", exponent) for v in r] for r in rows]
    lines = [delimiter.join(row[i] for i in order) for row in [["A", "É", "y"], *cells]]
    path.write_bytes((title + newline.join(lines)).encode(encoding))
    assert read_table(path, expected=["a", "é"]).values.tolist() == rows


@settings(seeded, max_examples=600)
@given(
    header=st.sampled_from(["", "a\n", "a,y\n", "y a\n", "# a;y\n"]),
    body=st.text('0123a.,;\t \n\n"#-e_é\x0c', max_size=30),
    expected=st.sampled_from([(), ("a",)]),
)
def test_any_text_gives_finite_numbers_or_one_line(path, header, body, expected):
    path.write_bytes((header + body).encode())
    try:
        with warnings.catch_warnings(action="ignore"):
            table = read_table(path, expected=expected)
    except ValueError as error:
        assert len(str(error).splitlines()) == 1
        assert str(error).endswith((".", "?"))
    else:
        assert table.values.size and np.isfinite(table.values).all()


@pytest.mark.parametrize("delimiter", ",;")
def test_text_is_never_a_formula(delimiter):
    stream = io.StringIO()
    write_csv(stream, ["a;=1", "=1+1", " @b"], [["-c", np.float64(-0.1), np.int64(-2)]])
    assert stream.getvalue().endswith("\n'-c,-0.1,-2\n")
    header = next(csv.reader(io.StringIO(stream.getvalue()), delimiter=delimiter))
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in header)
