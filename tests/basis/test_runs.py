"""Runs that carry more than x and y."""

from dataclasses import replace

import numpy as np
import pytest

import bspce_jax as bp
from bspce_jax._inputs.runs import read_runs

BASIS = bp.Basis([bp.Uniform(0, 1)] * 2, 1)
RUNS = read_runs(BASIS._inputs, BASIS.design(4), np.arange(12.0).reshape(4, 3))


def test_extras_follow_their_runs_and_outputs():
    assert RUNS.extras == {}
    extras = {
        "fidelity": np.arange(4),
        "noise": RUNS.y / 10,
        "gradients": RUNS.y[..., None] * [1, 2],
        "settings": RUNS.x[:, None],
    }
    some = replace(RUNS, extras=extras).rows(np.array([3, 1])).subset(np.array([2, 0]), (2,))
    np.testing.assert_array_equal(some.y, [[11, 9], [5, 3]])
    np.testing.assert_array_equal(some.x, RUNS.x[[3, 1]])
    np.testing.assert_array_equal(some.extras["fidelity"], [3, 1])
    np.testing.assert_array_equal(some.extras["noise"], some.y / 10)
    np.testing.assert_array_equal(some.extras["gradients"], some.y[..., None] * [1, 2])
    np.testing.assert_array_equal(some.extras["settings"], some.x[:, None])


@pytest.mark.parametrize("shape", [(), (3,), (4, 2), (3, 4), (4, 2, 3)])
def test_misshapen_extras_are_refused(shape):
    with pytest.raises(ValueError, match=r"extras\['noise'\] must have shape \(4,\) or \(4, 3"):
        replace(RUNS, extras={"noise": np.ones(shape)})
