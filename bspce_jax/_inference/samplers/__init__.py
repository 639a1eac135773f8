"""Samplers. Each is written for one chain of one output; `_runtime` makes the batches."""
