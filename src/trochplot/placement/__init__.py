"""Fits a drawing to a machine: its size, its registration marks, and what the pen can resolve."""
