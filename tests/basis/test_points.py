import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import bspce_jax as bp
from bspce_jax._common.arrays import column_names
from bspce_jax._inputs import points as reading

U = bp.Uniform(-1, 1)
NAMED = bp.Basis({"a": U, "b": U}, 2)


def read_points(basis, x):
    return reading.read_points(basis._inputs, x)


@pytest.mark.parametrize(
    "x",
    [
        [[0.5, -1]],
        (0.5, -1),
        jnp.array([[0.5, -1]]),
        np.ma.array([[0.5, -1]]),
        pd.DataFrame({"name": ["first"], "b": [-1], "a": [0.5]}),
        pd.DataFrame({"a": [0.5], "b": [-1]}).convert_dtypes(),
        pd.Series({"b": -1, "a": 0.5}),
    ],
)
def test_forms_of_one_point(x):
    points = read_points(NAMED, x)
    assert points.dtype == np.float64
    assert points.tolist() == [[0.5, -1.0]]


def test_one_input_and_frames_by_position():
    assert read_points(bp.Basis([U], 1), [0, 1, 0]).shape == (3, 1)
    frame = pd.DataFrame({"x2": [0.1], "x1": [0.2]})
    assert read_points(bp.Basis([U, U], 1), frame).tolist() == [[0.1, 0.2]]


def test_column_names():
    assert column_names(pd.DataFrame({"name": [1], 2: [1]})) == ("name", "2")
    assert column_names(pd.Series([1], name="flow")) == ("flow",)
    assert column_names(pd.Series([1])) is None
    assert column_names(np.ones(2)) is None


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([[0, 0], [0, np.nan]], "row 1, column 1 'b'.* NaN"),
        ([[0, 0], [-np.inf, 0]], "row 1, column 0 'a'.* -inf"),
        (np.ma.masked_equal([[0, 0], [9, 0]], 9), "row 1, column 0.* masked"),
        ([[0, 0], [0, 1j]], "row 1, column 1.* complex"),
        ([[0, 0], [0, "n/a"]], "row 1, column 1.* 'n/a'"),
        ([[0, None]], "row 0, column 1.* None"),
        (pd.DataFrame({"a": [0.5, 0], "b": pd.array([0, None], "Int64")}), "row 1, column 1 'b'"),
        ([[0, 0], [0]], "row 1 has 1 entries"),
        (np.zeros((2, 5)), "transpose"),
        (np.zeros((0, 2)), "no rows"),
        (np.zeros((3, 2, 2)), r"shape \(points, 2\)"),
        ({"a": 0, "b": 0}, "got dict"),
        (pd.DataFrame({"a": [0], "c": [0]}), "no column 'b'"),
        (pd.DataFrame([[0, 0, 0]], columns=["a", "b", "b"]), "several columns named 'b'"),
        ([[0, 0], [0, 1.001]], "row 1, column 1 'b'.* 1.001, outside the support"),
        (np.broadcast_to(0.0, (10**10, 2)), "limit"),
        (np.broadcast_to(0.0, (2, 10**10)), "limit"),
    ],
)
def test_bad_points(x, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read_points(NAMED, x)


def test_design_matrix_past_the_limit():
    with pytest.raises(ValueError, match="rows at a time"):
        bp.Basis([U], 1000)(np.zeros(300_000))


def test_rounding_at_the_bounds():
    basis = bp.Basis([bp.Uniform(-np.pi, 1.000006)], 1)
    for x in (np.float32([-np.pi]), [1.00001]):
        assert read_points(basis, x)[0, 0] == x[0]
    with pytest.raises(ValueError, match="outside"):
        read_points(bp.Basis([bp.Uniform(1e6, 1e6 + 1)], 1), [1e6 + 2])


def test_evaluation_outside_the_support_warns():
    with pytest.warns(bp.BspceWarning, match="outside the support"):
        assert bp.Basis([U], 1)([2.0])[0, 1] == pytest.approx(2 * 3**0.5)
    with pytest.warns(bp.BspceWarning, match="above 0"):
        assert np.isfinite(bp.Basis([bp.LogNormal(1, 1)], 3)([0.0, -1.0])).all()
    assert read_points(bp.Basis([bp.Empirical([0, 1])], 1), [50])[0, 0] == 50
