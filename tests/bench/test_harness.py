import json
import os
from argparse import Namespace

import pytest

from bench import harness


@pytest.fixture(autouse=True)
def results_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(harness, "RESULTS", tmp_path)


def test_a_failure_keeps_the_rows_before_it(tmp_path):
    def rows():
        yield "Times", {"side": "first", "seconds": 1234.5678}
        raise RuntimeError

    with pytest.raises(RuntimeError):
        harness.report("speed", Namespace(quick=False), rows())
    stored = json.loads((tmp_path / "speed.json").read_text())
    assert stored["tables"] == {"Times": [{"side": "first", "seconds": 1234.5678}]}
    assert stored["machine"]["cores"] == len(os.sched_getaffinity(0))
    assert "| first | 1,235 |" in (tmp_path / "speed.md").read_text()


def test_quick_results_have_names_of_their_own(tmp_path):
    harness.report("speed", Namespace(quick=True), [("Times", {"seconds": 1.0})])
    assert {path.name for path in tmp_path.iterdir()} == {"speed-quick.json", "speed-quick.md"}


def test_overlapping_compilations_count_once():
    with harness.Stopwatch() as clock:
        for start, end in [(0, 4), (1, 2), (3, 5), (7, 8)]:
            clock._note("/jax/core/compile/backend_compile_duration", start, end)
        clock._note("/jax/other", 10, 20)
    assert clock.compiling == 6
