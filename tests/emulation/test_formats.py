"""Files that model format 2 wrote must open in every later release. Never write them anew."""

import json
import shutil
from unittest import mock

import pytest
from numpy.testing import assert_allclose

import bspce_jax as bp
from bspce_jax._workflows.emulate import column
from tests.fixtures.problems import ROOT

STORED = ROOT / "tests" / "fixtures" / "version-2"
ANSWERS = json.loads((STORED / "answers.json").read_text())


@pytest.mark.parametrize("name", ANSWERS)
def test_a_model_gives_the_answers_that_it_gave_when_it_was_written(name):
    result, expected = bp.load(STORED / f"{name}.bspce"), ANSWERS[name]
    assert result.description == expected["description"]
    assert result.dependent == (name == "dependent")
    assert_allclose(result.predict(expected["point"]).value, expected["value"], atol=1e-6)
    assert_allclose(
        result.predict(expected["point"], noise=False).upper, expected["upper"], atol=1e-6
    )
    assert_allclose(result.loo().relative_rmse, expected["error"], atol=1e-5)


def test_a_finished_checkpoint_emulates_nothing(tmp_path):
    model = bp.load(STORED / "emulator.bspce")
    folder = shutil.copytree(STORED / "checkpoint", tmp_path / "checkpoint")
    basis = bp.Basis(dict.fromkeys("ab", bp.Uniform(1, 2)), 2)
    with mock.patch.object(column, "emulate_column", side_effect=AssertionError):
        found = bp.emulate(basis, model.x, model.y, bounds=(0, 5), checkpoint=folder)
    assert_allclose(found.predict(model.x).value, model.predict(model.x).value, atol=1e-6)
