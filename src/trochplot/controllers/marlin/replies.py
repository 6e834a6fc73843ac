"""Reads what Marlin says of its firmware, its settings and its position."""

import re
from collections.abc import Iterable

from trochplot.controllers.settings import MOTOR_KEYS, SHAPING_KEYS, TRAVEL_KEYS, Setting

_NUMBER = r"(-?[0-9]{1,9}(?:\.[0-9]{1,9})?)(?!\S)"
_XYZ = rf"X:? ?{_NUMBER} +Y:? ?{_NUMBER} +Z:? ?{_NUMBER}"
_MOTOR_ROWS = {"M92": "steps_per_mm", "M203": "max_speed_mm_s", "M201": "max_accel_mm_s2"}
_ROUNDING = 0.0051  # it prints two decimals

Point = tuple[float, ...]  # X, Y and Z, in mm
Limits = tuple[Point, Point]  # the lowest and the highest


def name_in(lines: Iterable[str]) -> str | None:
    """The firmware's name, from M115."""
    found = re.search(r"FIRMWARE_NAME:([ -~]+?)(?: \(| [A-Z_]+:|$)", "\n".join(lines), re.MULTILINE)
    return found[1] if found else None


def position_in(lines: Iterable[str]) -> Point | None:
    """The last position that M114 has printed."""
    found = re.findall(rf"^{_XYZ} .*Count", "\n".join(lines), re.MULTILINE)
    return tuple(map(float, found[-1])) if found else None


def limits_in(lines: Iterable[str]) -> Limits | None:
    """The software endstops from M211, if they are on. Marlin cuts a move short there without a word."""
    text = " ".join(lines)
    found = re.search(rf"Min: *{_XYZ}.*?Max: *{_XYZ}", text)
    if not found or re.search(r"\bOff\b|M211 S0", text, re.IGNORECASE):
        return None
    numbers = tuple(map(float, found.groups()))
    return numbers[:3], numbers[3:]


def listing_in(lines: list[str]) -> tuple[dict[str, Setting], Limits | None]:
    """The settings and the limits, from M503, which a build may lack, and M211."""
    text, settings = "\n".join(lines), {}
    for command, name in _MOTOR_ROWS.items():
        if found := re.search(rf"\b{command} {_XYZ}", text):
            for motor, axis, value in zip(MOTOR_KEYS, "XYZ", found.groups(), strict=True):
                settings[f"{motor}.{name}"] = Setting(f"{command} {axis}", float(value), rounding=_ROUNDING)
    if found := re.search(rf"\bM205 .*J{_NUMBER}", text):
        settings["controller.junction_deviation_mm"] = Setting("M205 J", float(found[1]), rounding=_ROUNDING)
    for key, axis in zip(SHAPING_KEYS, "XY", strict=True):
        if found := re.search(rf"\bM593 {axis} F{_NUMBER}", text):
            settings[key] = Setting(f"M593 {axis} F", float(found[1]))
    if limits := limits_in(lines):
        for key, axis, high_mm in zip(TRAVEL_KEYS, "XY", limits[1], strict=False):
            settings[key] = Setting(f"the end of {axis}", high_mm)
    return settings, limits
