"""Curves sized and placed on a sheet."""
