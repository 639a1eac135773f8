"""Checks, limits and wording that every part uses. They import nothing else of the package."""
