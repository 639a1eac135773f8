"""The case studies of Bürkner, Kröker, Oladyshkin and Nowak, with their exact answers."""

from ._analytic import ishigami, signum, sobol_g
from ._case import Case
from ._co2_data import CO2Data, load_co2, simulate_co2
from ._co2_model import co2_model
from ._co2_scores import CO2Scores, score_co2

__all__ = [
    "CO2Data",
    "CO2Scores",
    "Case",
    "co2_model",
    "ishigami",
    "load_co2",
    "score_co2",
    "signum",
    "simulate_co2",
    "sobol_g",
]
