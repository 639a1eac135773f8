"""Screening finds the sides that evaluating everything finds, with far less work."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bspce_jax as bp
from bspce_jax._analysis.screening import screened
from tests.fixtures.problems import ROOT


class Counting:
    def __init__(self, function):
        self.function, self.values = function, 0

    def evaluate(self, x, draws, outputs):
        self.values += len(x) * len(draws)
        return self.function.evaluate(x, draws, outputs)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_an_emulators_draws(share):
    function = bp.load(ROOT / "tests" / "fixtures" / "version-2" / "emulator.bspce")._surrogate
    x, draws = function.points(np.random.default_rng(0).random((8192, 2))), np.arange(0, 512, 16)
    values, counting = function.evaluate(x, draws, np.zeros(1, int))[..., 0], Counting(function)
    threshold = np.quantile(values, share)
    assert_array_equal(screened(counting, x, draws, 0, threshold), values > threshold)
    assert counting.values < values.size / 2


def test_draws_that_disagree_everywhere_are_evaluated_once():
    class Shifted:
        def evaluate(self, x, draws, outputs):
            return x + draws[:, None, None] / 4

    x, draws, counting = np.linspace(0, 1, 500)[:, None], np.arange(4), Counting(Shifted())
    assert_array_equal(screened(counting, x, draws, 0, 0.9), x.T + draws[:, None] / 4 > 0.9)
    assert counting.values == 4 * 500
