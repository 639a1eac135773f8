"""The paper's error measures for the CO2 case."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._results.posterior import Posterior
from .._results.result import Result
from .._runtime.threads import in_parallel
from .._workflows.least_squares import LeastSquares
from ._co2_data import CO2Data
from ._co2_model import co2_model

_BLOCK_ENTRIES = 2**19
_RMSE_DRAWS, _SAMPLED_DRAWS = 1000, 16


class CO2Scores(NamedTuple):
    """How far a surrogate is from the references of the CO2 case.

    Attributes:
        mean_error: ‖estimated means − reference‖₂ / locations.
        sd_error: The same for the standard deviations.
        rmse: The average of `rmse_by_location`.
        rmse_of_mean: The average of `rmse_of_mean_by_location`.
        mean_by_location: The estimated mean, (L,).
        std_by_location: The estimated standard deviation, (L,).
        rmse_by_location: The posterior average of each draw's RMSE over the test points, (L,).
        rmse_of_mean_by_location: The RMSE of the posterior-mean surrogate, (L,).
    """

    mean_error: float
    sd_error: float
    rmse: float
    rmse_of_mean: float
    mean_by_location: np.ndarray
    std_by_location: np.ndarray
    rmse_by_location: np.ndarray
    rmse_of_mean_by_location: np.ndarray


def score_co2(posterior: Result | LeastSquares, data: CO2Data) -> CO2Scores:
    """Score a posterior, or a least-squares solution, of all the locations in `data`.

    From 2,000 draws on, the RMSE averages over an evenly spaced 1,000 to 1,500 of them; for an
    emulator, over 16.
    """
    if not isinstance(posterior, Result | LeastSquares) or not isinstance(data, CO2Data):
        raise TypeError(
            "score_co2 takes the result of fit, emulate, select or least_squares and a CO2Data, "
            f"got {type(posterior).__name__} and {type(data).__name__}."
        )
    locations, found = len(data.radii), (len(posterior.inputs.names), len(posterior.output_names))
    expected = (data.x.shape[1], locations)
    if found != expected:
        raise ValueError(
            f"posterior has {found} inputs and outputs, but data has {expected}. "
            "Fit data.x and all of data.y."
        )
    if isinstance(posterior, Posterior | LeastSquares):
        mean, std, rmse, rmse_of_mean = _of_polynomials(posterior, data)
    else:
        mean, std, rmse, rmse_of_mean = _of_any(posterior, data)
    return CO2Scores(
        mean_error=float(np.linalg.norm(mean - data.mean)) / locations,
        sd_error=float(np.linalg.norm(std - data.std)) / locations,
        rmse=float(rmse.mean()),
        rmse_of_mean=float(rmse_of_mean.mean()),
        mean_by_location=mean,
        std_by_location=std,
        rmse_by_location=rmse,
        rmse_of_mean_by_location=rmse_of_mean,
    )


def _of_any(result: Result, data: CO2Data) -> list[np.ndarray]:
    """By location: the mean, the standard deviation, and the RMSE of a draw and of the mean."""
    surrogate, outputs = result._surrogate, np.arange(len(data.radii))
    draws = surrogate.typical_draws(_SAMPLED_DRAWS)
    squares, of_mean = np.zeros((len(draws), len(outputs))), np.zeros(len(outputs))
    for x, y in _test_blocks(data, max(1, 4 * _BLOCK_ENTRIES // squares.size)):
        squares += ((surrogate.evaluate(x, draws, outputs) - y) ** 2).sum(axis=1)
        of_mean += ((surrogate.mean_at(x) - y) ** 2).sum(axis=0)
    rmse, rmse_of_mean = (np.sqrt(total / len(data.test_x)) for total in (squares, of_mean))
    return [result.mean().value, result.std().value, rmse.mean(axis=0), rmse_of_mean]


def _of_polynomials(posterior: Posterior | LeastSquares, data: CO2Data) -> list[np.ndarray]:
    """The same, with no prediction for each draw."""
    gram, cross, square = _test_averages(posterior, data)

    def score(output: int) -> tuple[float, float, float]:
        draws = _coefficients(posterior, output)
        mean = draws[0] + (draws - draws[0]).mean(axis=0)
        spread = np.sqrt(np.einsum("ij,ij->i", draws[:, 1:], draws[:, 1:])).mean()
        # A draw's error is r + Ψd, with r the mean surrogate's error and d its step from the mean.
        steps = draws[:: max(1, len(draws) // _RMSE_DRAWS)] - mean
        squares = square[output] + np.einsum("ij,ij->i", steps @ gram + 2 * cross[:, output], steps)
        return mean[0], spread, np.sqrt(squares.clip(0)).mean()

    return [*np.array(in_parallel(score, range(len(square)))).T, np.sqrt(square)]


def _coefficients(posterior: Posterior | LeastSquares, output: int) -> np.ndarray:
    """(draws, terms)."""
    terms = len(posterior.basis.indices)
    if isinstance(posterior, LeastSquares):
        return posterior.coefficients.reshape(-1, 1, terms)[output]
    return posterior[output].coefficients.reshape(-1, terms)


def _test_averages(posterior: Posterior | LeastSquares, data: CO2Data) -> list[np.ndarray]:
    """The averages over the test points of ψψᵀ, ψr and r², r being the mean surrogate's error."""
    terms, locations = len(posterior.basis.indices), len(data.radii)
    gram, cross = np.zeros((terms, terms)), np.zeros((terms, locations))
    square = np.zeros(locations)
    for x, y in _test_blocks(data, max(1, _BLOCK_ENTRIES // max(terms, locations))):
        design = posterior.basis(x)
        errors = posterior.predict(x).value.reshape(y.shape) - y
        gram += design.T @ design
        cross += design.T @ errors
        square += (errors**2).sum(axis=0)
    return [total / len(data.test_x) for total in (gram, cross, square)]


def _test_blocks(data: CO2Data, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The built-in model runs on a block at a time, since all its values can outweigh the fit."""
    model = co2_model(data.radii)
    for first in range(0, len(data.test_x), size):
        block = slice(first, first + size)
        x = data.test_x[block]
        yield x, model(x) if data.test_source == model.name else data.test_y[block]
