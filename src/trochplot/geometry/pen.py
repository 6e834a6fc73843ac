"""Where the pen sits on the rolling wheel."""

import re
from dataclasses import dataclass

from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.units import exact_number, parse_length_mm
from trochplot.geometry.circles import ball_radius_r, transition_radii_r
from trochplot.geometry.gear import Gear

_FORMS = ["ball", "cusp", "transition:1", "centre", "0.8r", "12.5mm"]


@dataclass(frozen=True)
class PenDistance:
    """The pen is `radii` wheel radii plus `fixed_mm` from the wheel's centre. Users give one or the other."""

    radii: float = 0.0
    fixed_mm: float = 0.0

    def on_wheel_mm(self, wheel_radius_mm: float) -> float:
        return self.radii * wheel_radius_mm + self.fixed_mm


def parse_pen(text: str, gear: Gear) -> PenDistance:
    word = text.strip().lower()
    named = {"ball": ball_radius_r(gear), "cusp": 1.0, "centre": gear.carrier_r, "center": gear.carrier_r}
    if word in named:
        return PenDistance(radii=named[word])
    if numbered := re.fullmatch(r"transition\s*:\s*(-?[0-9]{1,9})", word):
        return PenDistance(radii=_transition_r(gear, int(numbered[1])))
    distance = _measured(word)
    if distance is None:
        raise InputError(f"{quoted(text)} is not a pen position; {suggest(word, _FORMS)}")
    if min(distance.radii, distance.fixed_mm) < 0:
        raise InputError(f"The pen distance cannot be negative; use {word.lstrip('-')}.")
    return distance


def _measured(word: str) -> PenDistance | None:
    bare = exact_number(word)
    if bare:
        raise InputError(f"The pen distance {word} needs a unit; write {word}r for wheel radii or {word}mm.")
    radii = exact_number(word.removesuffix("r"))
    if radii is not None:
        return PenDistance(radii=float(radii))
    try:
        return PenDistance(fixed_mm=parse_length_mm(word, "The pen distance"))
    except InputError:
        return None


def _transition_r(gear: Gear, number: int) -> float:
    radii = transition_radii_r(gear)
    if not radii.size:
        raise InputError(f"{gear} has no transition circle; use ball, cusp, centre or a distance like 0.8r.")
    if not 1 <= number <= radii.size:
        has = "1 transition circle" if radii.size == 1 else f"{radii.size} transition circles"
        choices = "transition:1" if radii.size == 1 else f"transition:1 to transition:{radii.size}"
        raise InputError(f"{gear} has {has}, so there is no transition:{number}; use {choices}.")
    return float(radii[number - 1])
