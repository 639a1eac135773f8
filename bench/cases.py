"""The settings of the case studies of Bürkner, Kröker, Oladyshkin and Nowak."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

import bspce_jax as bp
from bspce_jax import datasets

CO2_DEGREE = 10


class Setting(NamedTuple):
    """The arguments of a fit."""

    basis: bp.Basis
    x: np.ndarray
    y: np.ndarray
    prior: object

    def fit(self, **options):
        return bp.fit(self.basis, self.x, self.y, prior=self.prior, progress=False, **options)

    def compile(self, sampler=None, **options):
        """A fit of a few steps, which compiles all that one with this sampler needs."""
        sampler = sampler or bp.Gibbs()
        brief = type(sampler)(chains=sampler.chains, warmup=0, draws=4, max_thinning=1)
        return self.fit(sampler=brief, **options)

    def spread(self, count):
        """Only `count` outputs, evenly spread over those that vary."""
        varying = varying_outputs(self.y)
        places = (np.arange(count) + 0.5) * len(varying) / count
        return self._replace(y=self.y[:, varying[places.astype(int)]])


def varying_outputs(y):
    return np.flatnonzero(np.ptp(y, axis=0) > 4 * np.spacing(np.abs(y).max(axis=0)))


def scaled(case, levels):
    """Points of the unit cube, moved to a case's uniform inputs."""
    lower, upper = np.transpose([(law.lower, law.upper) for law in case.marginals.values()])
    return lower + (upper - lower) * levels


def corner_sobol(case, runs):
    """The unscrambled Sobol sequence, which starts at the corner."""
    sequence = qmc.Sobol(len(case.marginals), scramble=False)
    return scaled(case, sequence.random_base2((runs - 1).bit_length())[:runs])


def analytic(case, runs, degree, inputs=None):
    """Ishigami or Sobol g with the paper's prior; the basis sees the first `inputs` inputs."""
    x = corner_sobol(case, runs)
    basis = bp.Basis(list(case.marginals.values())[:inputs], degree)
    return Setting(basis, x[:, :inputs], case(x), bp.R2D2(0.5, 2, noise_scale=0.05))


def ishigami(runs=100):
    return analytic(datasets.ishigami(), runs, degree=10)


def add_data_flag(flags):
    flags.add_argument(
        "--data", type=Path, help="folder of the published CO2 files; else the built-in model runs"
    )


def co2_data(folder, runs=64, radii=250):
    if folder is None:
        return datasets.simulate_co2(runs, radii=radii)
    return datasets.load_co2(folder, runs=runs)


def co2(data, mean=0.9, precision=10):
    prior = bp.R2D2(mean, precision, noise_scale=0.1, intercept=(0, 1))
    return Setting(bp.Basis(data.marginals, CO2_DEGREE), data.x, data.y, prior)
