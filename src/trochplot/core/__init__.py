"""Errors, units, files and the small values that every other package shares."""
