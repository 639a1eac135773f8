"""The paper's model in brms and Stan, where R has them."""

import csv
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from bench.harness import CORES, RESULTS


def installed():
    check = "quit(status = !all(c('brms', 'rstan') %in% rownames(installed.packages())))"
    return bool(shutil.which("Rscript")) and not subprocess.run(["Rscript", "-e", check]).returncode


def sample(setting, effort):
    """(chain, draw, quantity) draws from a chain a core, and the facts that R reports."""
    RESULTS.mkdir(exist_ok=True)
    columns, prior = setting.basis(setting.x)[:, 1:], setting.prior
    header = ",".join(["y", *(f"term{term}" for term in range(columns.shape[1]))])
    numbers = (prior.mean, prior.precision, prior.noise_scale, len(CORES), *effort)
    with tempfile.TemporaryDirectory() as name:
        folder, table = Path(name), np.column_stack([setting.y, columns])
        np.savetxt(folder / "runs.csv", table, delimiter=",", header=header, comments="")
        script, cache = Path(__file__).with_suffix(".R"), RESULTS / "stan-model.rds"
        subprocess.run(["Rscript", script, folder, cache, *map(str, numbers)], check=True)
        draws = np.fromfile(folder / "draws.bin").reshape(-1, len(CORES), effort.draws)
        (facts,) = csv.DictReader((folder / "facts.csv").read_text().splitlines())
    return np.moveaxis(draws, 0, 2), facts
