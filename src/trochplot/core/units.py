"""Words, numbers, lengths and times as people type and read them."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from trochplot.core.errors import InputError, quoted

Value = TypeVar("Value")

MM_PER_INCH = 25.4

_DECIMAL = re.compile(r"[+-]?([0-9]{1,30}([.,][0-9]{0,30})?|[.,][0-9]{1,30})")
_THOUSANDS = re.compile(r"[+-]?([1-9]|10),[0-9]{3}")  # no length in mm, and no ratio's term, is larger
_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "in": MM_PER_INCH, "inch": MM_PER_INCH, "inches": MM_PER_INCH, '"': MM_PER_INCH}


def plain(word: str) -> str:
    """In lower case and in one spelling, to compare with the words that we know."""
    return word.strip().lower().replace("center", "centre").replace("color", "colour")


def exact_number(text: str) -> Fraction | None:
    """The value of a decimal with a point or a comma, or None if the text is something else."""
    text = text.strip().replace("\u2212", "-")
    return Fraction(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else None


def refuse_thousands(text: str) -> None:
    """For where both readings of 1,500 make sense."""
    if _THOUSANDS.fullmatch(text := text.strip()):
        whole, part = text.replace(",", ""), text.replace(",", ".")
        raise InputError(f"{text} may mean {whole} or {part}; write the one that you mean.")


def parse_number(text: str, name: str) -> float:
    number = exact_number(text)
    if number is None:
        raise InputError(f"{name} {quoted(text)} is not a number; write it like 12 or 12.5.")
    return float(number)


def length_in_mm(text: str) -> float | None:
    """Of a length in mm, cm or in, or None if the text is something else. A bare number is millimetres."""
    word = text.strip().lower()
    unit = next((unit for unit in _MM_PER_UNIT if word.endswith(unit)), "mm")
    if unit == "mm":
        refuse_thousands(word.removesuffix(unit))
    number = exact_number(word.removesuffix(unit))
    return None if number is None else float(number) * _MM_PER_UNIT[unit]


def parse_length_mm(text: str, name: str) -> float:
    if (length := length_in_mm(text)) is None:
        raise InputError(f"{name} {quoted(text)} is not a length; write it like 180, 180mm, 18cm or 7in.")
    return length


def parse_pair_mm(text: str, name: str, form: str) -> tuple[float, float]:
    """'60,80', or with decimal commas '60,5;80' or '60,5 80'."""
    parts = re.split(r" ?; ?|,? (?=[-+.0-9])", " ".join(text.split()))
    if len(parts) == 1:
        parts = text.split(",")
    if len(parts) != 2:
        raise InputError(f"{name} {quoted(text)} is not {form}, like 60,80 or 60.5,80.")
    return parse_length_mm(parts[0], name), parse_length_mm(parts[1], name)


def parse_point_mm(text: str, name: str) -> complex:
    return complex(*parse_pair_mm(text, name, "a point; write X,Y"))


def optional(parse: Callable[[str, str], Value], text: str | None, name: str) -> Value | None:
    return None if text is None else parse(text, name)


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
