"""Bracketed root finding, for many brackets at once."""

from collections.abc import Callable

import numpy as np

from trochplot.core.arrays import Flags, Floats

_HALVINGS = 60  # past the last bit of a double


def bisect(is_beyond: Callable[[Floats], Flags], low: Floats, high: Floats) -> Floats:
    """Where is_beyond turns true between low and high. It is never asked about the two ends."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        beyond = is_beyond(middle)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return (low + high) / 2
