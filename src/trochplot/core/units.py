"""Words, numbers, lengths and times as people type and read them."""

import os
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from numbers import Real
from typing import cast

from trochplot.core.errors import InputError, Words, quoted

MM_PER_INCH = 25.4

_DECIMAL = re.compile(r"[+-]?([0-9]{1,30}([.,][0-9]{0,30})?|[.,][0-9]{1,30})")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "in": MM_PER_INCH, "inch": MM_PER_INCH, "inches": MM_PER_INCH, '"': MM_PER_INCH}


def plain(word: str) -> str:
    """A word in lower case and in one spelling, to compare with the words that we know."""
    return word.strip().lower().replace("center", "centre").replace("color", "colour")


def exact_number(text: str) -> Fraction | None:
    """The value of a decimal with a point or a comma, or None if the text is something else."""
    text = text.strip().replace("\u2212", "-")
    return Fraction(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else None


def thousands_readings(text: str) -> tuple[str, str] | None:
    """Both readings of a number like 1,500, whose comma may mark thousands or decimals. None for any other."""
    return (text.replace(",", ""), text.replace(",", ".")) if _THOUSANDS.fullmatch(text) else None


def refuse_thousands(text: str) -> None:
    """Refuses a length in mm or a ratio's term like 1,500. Above 10,999 only the decimal reading makes sense."""
    if (readings := thousands_readings(text := text.strip())) and abs(int(readings[0])) < 11_000:
        raise InputError(f"{text} may mean {' or '.join(readings)}", "write the one that you mean")


def _as_float(value: object) -> float | None:
    """The value of a program's own number, within the range of those that can be typed. Else None."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return round(float(number), 25) if is_number and abs(number := cast(float, value)) < 1e30 else None


def read_number(value: object, name: Words) -> float:
    """A number, from text or a program's value."""
    if (number := _as_float(value)) is None and (exact := exact_number(str(value))) is not None:
        number = float(exact)
    if number is None:
        raise InputError((name, f" {quoted(str(value))} is not a number"), "write it like 12 or 12.5")
    return number


def length_in_mm(text: str) -> float | None:
    """The millimetres of a length in mm, cm or in, or None for other text. A bare number is millimetres."""
    word = text.strip().lower()
    unit = next((unit for unit in _MM_PER_UNIT if word.endswith(unit)), "mm")
    if unit == "mm":
        refuse_thousands(word.removesuffix(unit))
    number = exact_number(word.removesuffix(unit))
    return None if number is None else float(number) * _MM_PER_UNIT[unit]


def read_length_mm(value: object, name: Words) -> float:
    if (length := _as_float(value)) is None and (length := length_in_mm(str(value))) is None:
        raise InputError((name, f" {quoted(str(value))} is not a length"), "write it like 180, 180mm, 18cm or 7in")
    return length


def unwrapped(value: object) -> object:
    """The item of a list of one, as argparse's nargs gives it. Any other value stays as it is."""
    return value[0] if isinstance(value, Sequence) and len(value) == 1 else value


def read_pair_mm(value: object, name: Words, form: str = "two lengths") -> tuple[float, float]:
    """Two lengths, from a sequence or from '60,80', or with decimal commas from '60,5;80' or '60,5 80'."""
    value = unwrapped(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        parts = list(value)
    elif len(parts := re.split(r" ?; ?|,? (?=[-+.0-9])", " ".join(str(value).split()))) == 1:
        parts = str(value).split(",")
    if len(parts) != 2:
        raise InputError((name, f" {quoted(str(value))} is not {form}, like 60,80 or 60.5,80."))
    return read_length_mm(parts[0], name), read_length_mm(parts[1], name)


def read_point_mm(value: object, name: Words) -> complex:
    return complex(*read_pair_mm(value, name, "a point; write X,Y"))


def read_string(value: object, name: Words) -> str:
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def decimal(value: float, places: int) -> str:
    """A number in plain ASCII, in every locale: no exponent, no trailing zeros, no negative zero."""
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
