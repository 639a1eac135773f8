import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def test_built_in_model(bspce):
    done = bspce("co2 --runs 8 --radii 6 --prior paper --out found --json")
    result, table = json.loads(done.out), pd.read_csv("found/locations.csv")
    assert "built-in" in result["source"]
    assert (result["runs"], result["locations"], result["sampler"]) == (8, 6, "gibbs")
    assert result["min_ess"] == pytest.approx(table["ess"].min())
    distance = np.linalg.norm(table["mean"] - table["mean_reference"])
    assert result["mean_error"] == pytest.approx(distance / 6)
    assert (table["mean"] - table["mean_reference"]).abs().max() < 0.15
    assert Path("found/moments.png").read_bytes().startswith(b"\x89PNG")


def test_default_prior_with_nuts_and_selection(bspce):
    done = bspce("co2 --runs 8 --radii 3 --sampler nuts --select 4")
    assert done.status == 0
    assert all(part in done.out for part in ("decay prior", "nuts:", "at most 4 non-constant"))
