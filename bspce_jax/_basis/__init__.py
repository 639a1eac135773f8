"""Marginals, multi-indices, the basis and its designs."""
