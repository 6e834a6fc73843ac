"""Measures trochplot against real firmware on an emulated Arduino Uno, and beside vpype."""
