import os
import shutil
from typing import NamedTuple
from unittest import mock

import pytest

from bspce_jax._cli import main
from tests.fixtures.problems import ROOT


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def bspce(tmp_path, monkeypatch, capsys):
    """Runs a command line in a copy of the example's folder."""
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "example", tmp_path / "example"))

    def run(line):
        with mock.patch.dict(os.environ, BSPCE_CACHE_DIR=str(tmp_path / "cache")):
            return Outcome(main(line.split()), *capsys.readouterr())

    return run
