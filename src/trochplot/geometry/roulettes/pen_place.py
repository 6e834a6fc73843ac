"""Where the pen sits on the rolling wheel. A gear of None is a wheel on a straight line."""

import re
from dataclasses import dataclass

from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.units import exact_number, length_in_mm, plain
from trochplot.geometry.roulettes.circles import ball_radius_r, ortho_transitions, transitions
from trochplot.geometry.roulettes.gear import Gear

_FORMS = ["ball", "cusp", "transition:1", "centre", "0.8r", "12.5mm", "hole:5"]
_ORTHO_CIRCLES = 100


@dataclass(frozen=True)
class PenDistance:
    """The pen is `radii` wheel radii plus `fixed_mm` from the wheel's centre."""

    radii: float = 0.0
    fixed_mm: float = 0.0

    def on_wheel_mm(self, wheel_radius_mm: float) -> float:
        return self.radii * wheel_radius_mm + self.fixed_mm

    def plus(self, other: "PenDistance", times: float) -> "PenDistance":
        return PenDistance(self.radii + times * other.radii, self.fixed_mm + times * other.fixed_mm)


def parse_pen(text: str, gear: Gear | None) -> PenDistance:
    word = plain(text)
    if word == "centre" and not gear:
        raise InputError("A wheel on a line has no centre circle; use cusp, transition:1 or a distance like 0.8r.")
    named = {"ball": ball_radius_r(gear) if gear else 0.0, "cusp": 1.0, "centre": gear.carrier_r if gear else 0.0}
    if word in named:
        return PenDistance(radii=named[word])
    if (number := numbered(word, "transition")) is not None:
        return PenDistance(radii=_transition_r(gear, number))
    distance = parse_distance(word)
    if distance is None:
        raise InputError(f"{quoted(text)} is not a pen position; {suggest(word, _FORMS)}")
    if min(distance.radii, distance.fixed_mm) < 0:
        raise InputError(f"The pen distance cannot be negative; use {word.lstrip('-')}.")
    return distance


def numbered(text: str, name: str) -> int | None:
    """The 5 of 'hole:5'."""
    found = re.fullmatch(rf"{name}[\s:]*(-?[0-9]{{1,9}})", plain(text))
    return int(found[1]) if found else None


def parse_distance(text: str) -> PenDistance | None:
    """'0.8r' or '12.5mm', of either sign."""
    word = plain(text)
    if exact_number(word):
        raise InputError(f"The pen distance {word} needs a unit; write {word}r for wheel radii or {word}mm.")
    radii = exact_number(word.removesuffix("r"))
    if radii is not None:
        return PenDistance(radii=float(radii))
    return None if (fixed_mm := length_in_mm(word)) is None else PenDistance(fixed_mm=fixed_mm)


def _transition_r(gear: Gear | None, number: int) -> float:
    radii = (transitions(gear) if gear else ortho_transitions(_ORTHO_CIRCLES)).radii_r
    if not radii.size:
        raise InputError(f"{gear} has no transition circle; use ball, cusp, centre or a distance like 0.8r.")
    if not 1 <= number <= radii.size:
        has = "1 transition circle" if radii.size == 1 else f"{radii.size} transition circles"
        choices = "transition:1" if radii.size == 1 else f"transition:1 to transition:{radii.size}"
        cause = f"{gear} has {has}, so there is no" if gear else "ortho cannot take"
        raise InputError(f"{cause} transition:{number}; use {choices}.")
    return float(radii[number - 1])
