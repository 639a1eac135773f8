import re

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from bspce_jax._common.text import interval_text
from tests.fixtures.problems import Y, brief_fit, field


def numbers(text, label):
    """The numbers in the table row that starts with `label`."""
    rest = re.search(rf"^  {re.escape(label)}  (.*)$", text, re.MULTILINE)[1]
    return [float(number) for number in re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", rest)]


def parts(estimate, at=()):
    return [estimate.value[at], estimate.lower[at], estimate.upper[at]]


def test_one_output(posterior):
    one = posterior[2]
    text, sobol = str(one), one.sobol()
    assert text.startswith("Posterior of y3: 40 runs, 3 inputs")
    assert_allclose(numbers(text, "mean"), parts(one.mean()), rtol=1e-3)
    assert_allclose(numbers(text, "std"), parts(one.std()), rtol=1e-3)
    assert_allclose(numbers(text, "a"), parts(sobol.first, 0) + parts(sobol.total, 0), atol=1e-3)
    assert_allclose(numbers(text, "b^2")[0], 4 / 54, atol=0.01)
    assert_allclose(numbers(text, "leave-one-out error")[0], 100 * one.loo().relative_rmse, 0.05)
    assert f"R-hat {one.diagnostics.rhat:.3f}" in " ".join(text.split())
    assert ("optimistic" in text) == (one.selected is not None)


def test_several_outputs(posterior):
    text = str(posterior)
    assert_allclose(numbers(text, "y2")[3:6], parts(posterior.std(), 1), rtol=1e-3)
    second = text[text.index("Sobol indices of y2") :]
    assert_allclose(numbers(second, "c")[:3], parts(posterior.sobol().first, (1, 2)), 0.01)
    assert "runs=40, outputs=3" in repr(posterior)


def test_a_field_fits_on_a_screen_and_keeps_its_doubts():
    text = str(brief_fit(field(64)))
    assert "8 of 64 outputs shown" in text
    assert "did not converge" in text
    assert len(text.splitlines()) < 45


def test_names_cannot_steer_the_terminal():
    posterior = brief_fit(pd.DataFrame(Y, columns=["\x1b[2Jp", "q\nr", "{0}"]))
    for text in (str(posterior), str(posterior[0])):
        assert "\x1b" not in text
        assert r"\x1b[2Jp" in text
    assert r"q\nr" in str(posterior)


def test_close_ends_are_told_apart():
    assert interval_text(1e6 + 0.02, 1e6 + 0.01, 1e6 + 0.03).endswith("[1000000.01, 1000000.03]")
    assert interval_text(np.nan, np.nan, np.nan) == "nan [nan, nan]"
