"""`Inputs`, for the modules that import it from here."""

from .space import Inputs as Inputs
