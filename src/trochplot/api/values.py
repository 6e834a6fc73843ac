"""Turns a program's values into the words that a person would type, so that both are read by the same code."""

import os
from decimal import Decimal
from numbers import Rational, Real
from typing import TypeAlias

Length: TypeAlias = float | str  # millimetres, or text like "18cm"
PathLike: TypeAlias = str | os.PathLike[str]

_PLACES = 25


def word(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, Rational):  # the shortest digits, and no exponent
        return f"{Decimal(repr(round(float(value), _PLACES))):f}"
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def word_or_none(value: object) -> str | None:
    return None if value is None else word(value)


def number(value: object) -> str | None:
    """A fraction is a ratio to word, and a decimal here."""
    return word_or_none(float(value) if isinstance(value, Rational) and value.denominator != 1 else value)


def pair(value: object, separator: str = ";") -> str | None:
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return word_or_none(value)
    return separator.join(str(number(item)) for item in value)
