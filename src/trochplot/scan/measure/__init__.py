"""Compares scanned ink with the exact curves."""
