"""Numbers, lengths and times as people type and read them."""

import re
from fractions import Fraction

from trochplot.core.errors import InputError, quoted

_DECIMAL = re.compile(r"[+-]?([0-9]{1,30}([.,][0-9]{0,30})?|[.,][0-9]{1,30})")
MM_PER_INCH = 25.4

_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "in": MM_PER_INCH}


def exact_number(text: str) -> Fraction | None:
    """The value of a decimal with a point or a comma, or None if the text is something else."""
    text = text.strip()
    return Fraction(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else None


def parse_number(text: str, name: str) -> float:
    number = exact_number(text)
    if number is None:
        raise InputError(f"{name} {quoted(text)} is not a number; write it like 12 or 12.5.")
    return float(number)


def parse_length_mm(text: str, name: str) -> float:
    """A length in mm, cm or in. A bare number is millimetres."""
    word = text.strip().lower()
    digits, unit = (word[:-2], word[-2:]) if word[-2:] in _MM_PER_UNIT else (word, "mm")
    number = exact_number(digits)
    if number is None:
        raise InputError(f"{name} {quoted(text)} is not a length; write it like 180, 180mm, 18cm or 7in.")
    return float(number) * _MM_PER_UNIT[unit]


def decimal(value: float, places: int) -> str:
    """Plain ASCII in every locale: no exponent, no trailing zeros, no negative zero."""
    text = f"{value:z.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def format_duration(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def format_length(length_mm: float) -> str:
    if length_mm < 999.5:
        return f"{length_mm:.3g} mm"
    return f"{length_mm / 1e3:.2f} m" if length_mm < 1e6 else f"{length_mm / 1e6:.2f} km"
