"""Tables of runs and descriptions of inputs, as people save them. Importing this loads no JAX."""

from .inputs import read_inputs
from .table import Table, read_table
from .writer import write_csv

__all__ = ["Table", "read_inputs", "read_table", "write_csv"]
