"""Samplers. Each is written for one chain of one output; batching happens in `_fitting`."""
