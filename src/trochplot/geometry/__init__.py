"""Exact curves. A point is a complex number, in millimetres."""
