"""Draws of functions, one kind a file."""
