import numpy as np
import pandas as pd
import pytest

import bspce_jax as bp
from tests.fixtures.problems import BASIS, UNIFORM, X, Y


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"basis": [UNIFORM] * 3}, TypeError, "basis must be a Basis"),
        ({"y": Y[1:]}, ValueError, "40 runs but y has 39 rows"),
        ({"y": Y.T}, ValueError, "Transpose y"),
        ({"y": Y[:, :0]}, ValueError, "y must have shape"),
        ({"y": np.zeros((40, 2, 2))}, ValueError, "Flatten"),
        ({"y": 1.0}, ValueError, "y must have shape"),
        ({"y": pd.DataFrame(Y, columns=list("pqq"))}, ValueError, "several columns named 'q'"),
        (
            {"x": pd.DataFrame(X, columns=BASIS.names), "y": pd.DataFrame(Y)[::-1]},
            ValueError,
            "different orders",
        ),
        ({"x": X[:1], "y": Y[:1]}, ValueError, "two different points"),
        ({"x": X[[0] * 40]}, ValueError, "two different points"),
        ({"prior": bp.R2D2}, TypeError, "prior must be"),
        ({"sampler": "nuts"}, TypeError, "sampler must be"),
        ({"seed": -1}, ValueError, "seed"),
    ],
)
def test_bad_arguments_are_refused_before_sampling(arguments, error, message, sampled):
    with pytest.raises(error, match=message):
        bp.fit(**{"basis": BASIS, "x": X, "y": Y} | arguments)
    assert sampled == []
