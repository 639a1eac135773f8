"""The stated size limits. Input past one is refused before anything is allocated for it."""

MAX_INPUTS = 1_000
MAX_TERMS = 50_000
MAX_RUNS = 1_000_000
MAX_OUTPUTS = 1_000_000
MAX_DESIGN_ENTRIES = 200_000_000
"""Runs times terms: 1.6 GB of float64."""
MAX_TABLE_BYTES = 256 * 2**20
"""A table file; for a workbook, its unpacked size too."""
