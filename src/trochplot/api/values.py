"""Turns a program's values into the words that a person would type, so that both are read by the same code."""

import os
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import TypeAlias

import numpy as np

from trochplot.geometry.roulettes.gear import MAX_TERM

Length: TypeAlias = float | str  # millimetres, or text like "18cm"
PathLike: TypeAlias = str | os.PathLike[str]

_PLACES = 25
_NARROW_TERM = 1000  # with larger terms, some fraction would match any float32


def word(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, Rational):  # the shortest digits, and no exponent
        return f"{Decimal(repr(round(float(value), _PLACES))):f}"
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def ratio_word(value: object) -> str:
    """The text of a ratio. A narrow float has too few digits to be known as a fraction later, so that is done here."""
    if isinstance(value, np.float32 | np.float16) and 0 < value < MAX_TERM:
        exact = Fraction(float(value))
        near = exact.limit_denominator(_NARROW_TERM)
        if max(exact.as_integer_ratio()) > MAX_TERM:
            return str(near if type(value)(float(near)) == value else value)
    return word(value)


def word_or_none(value: object) -> str | None:
    return None if value is None else word(value)


def number(value: object) -> str | None:
    """A fraction is a ratio to word, and a decimal here."""
    return word_or_none(float(value) if isinstance(value, Rational) and value.denominator != 1 else value)


def pair(value: object, separator: str = ";") -> str | None:
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return word_or_none(value)
    return separator.join(str(number(item)) for item in value)
